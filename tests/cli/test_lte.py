import json
import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from fadetrack.cli import main
from fadetrack.files.signals import load_grid
from fadetrack.tracking import GRID_ESTIMATORS, track

from ..radio.lte.transmitter import Cell, noise, radio, write

FLAGS = ["--rate", "1.92e6", "--format", "cf32"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("recordings"), np.random.default_rng(0)
    write(folder / "cell", radio(rng, Cell(), seconds=0.02, carrier_hz=-25e3))
    write(folder / "garbled", radio(rng, Cell(garbled=True), seconds=0.02))
    write(folder / "noise", noise(rng, 20_000))
    write(folder / "short", noise(rng, 100))
    write(folder / "nan", np.append(noise(rng, 20_000), np.nan))
    write(folder / "empty", [])
    return folder


def lte(*arguments):
    return CliRunner().invoke(main, ["lte", *map(str, arguments)])


def lte_json(*arguments):
    """In a process of its own, where stdout is certain to be apart from stderr."""
    script = "from fadetrack.cli import main; main()"
    command = [sys.executable, "-c", script, "lte", *arguments, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, json.loads(done.stdout), done.stderr


def test_json_has_the_same_keys_with_and_without_a_cell(folder):
    status, found, _ = lte_json(folder / "cell", *FLAGS)
    expected = {"cell_id": 217, "ports": 2, "n_prb": 6, "frames": 2, "frames_crc_ok": 2}
    expected |= {"mib": "0A6400", "frame_number": 613, "estimator": "ekf", "backend": "fixed"}
    assert (status, {key: found[key] for key in expected}) == (0, expected)

    status, nothing, errors = lte_json(folder / "noise", *FLAGS)
    assert (status, nothing["cell_id"], nothing["frames_crc_ok"]) == (1, None, 0)
    assert nothing.keys() == found.keys()
    assert "no cell" in errors


def test_the_table_the_grid_and_the_plot(folder, tmp_path):
    outputs = ["--save-grid", tmp_path / "grid.npz", "--plot", tmp_path / "cell.png"]
    result = lte(folder / "cell", *FLAGS, "--estimator", "lmmse", *outputs)
    assert result.exit_code == 0
    for text in ("217", "0A6400", "2 of 2 frames", "lmmse (float)"):
        assert text in result.output
    assert (tmp_path / "cell.png").read_bytes().startswith(b"\x89PNG")

    grid = load_grid(tmp_path / "grid.npz")
    assert grid.y.shape == (280, 72)
    assert grid.tone_index[35:37].tolist() == [-1, 1]
    at_pilots = (track(grid).x_eq - grid.pilots)[grid.pilots != 0]
    assert np.mean(abs(at_pilots) ** 2) < 2 * 10**-1.5


@pytest.mark.parametrize(("name", "finding"), [("noise", "no cell"), ("garbled", "never passed")])
def test_a_negative_finding_says_why(folder, tmp_path, name, finding):
    result = lte(folder / name, *FLAGS, "--plot", tmp_path / "cell.svg")
    assert result.exit_code == 1
    assert finding in result.output
    assert (tmp_path / "cell.svg").exists() == (name == "garbled")


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("missing", [], "Cannot read"),
        ("empty", [], "is empty"),
        ("short", [], "too short"),
        ("nan", [], "NaN"),
        ("cell", ["--rate", "1e6"], "rate must be at least"),
        ("cell", ["--rate", "nan"], "rate must be finite"),
        ("cell", ["--format", "wav"], "--format"),
        ("cell", ["--plot", "cell.txt"], "Cannot draw"),
    ],
)
def test_bad_input_is_named_and_touches_no_file(folder, tmp_path, name, flags, cause):
    grid = tmp_path / "grid.npz"
    grid.write_text("as it was")
    result = lte(folder / name, *FLAGS, *flags, "--save-grid", grid)
    assert result.exit_code == 2
    assert cause in result.output
    assert grid.read_text() == "as it was"


def test_the_grid_does_not_replace_the_recording(folder):
    before = (folder / "cell").read_bytes()
    assert lte(folder / "cell", *FLAGS, "--save-grid", folder / "cell").exit_code == 2
    assert (folder / "cell").read_bytes() == before


def test_the_whole_band_is_scored_for_every_estimator_and_saved(tmp_path):
    rng = np.random.default_rng(0)
    path = write(tmp_path / "wide", radio(rng, Cell(n_prb=15), seconds=0.005, rate_hz=3.84e6))
    outputs = ["--save-grid", tmp_path / "grid.npz", "--plot", tmp_path / "cell.png"]
    result = lte(path, *FLAGS, "--rate", "3.84e6", "--whole-band", *outputs)
    assert result.exit_code == 0
    for name in GRID_ESTIMATORS:
        assert re.search(rf"{name} \(\w+\) +-\d+\.\d\d dB +\d+\.\d\d dB +4 of 4", result.output)
    grid = load_grid(tmp_path / "grid.npz")
    assert (grid.y.shape, np.count_nonzero(grid.pilots)) == ((70, 180), 600)


def test_one_output_does_not_replace_another(folder, tmp_path):
    both = tmp_path / "cell.png"
    result = lte(folder / "cell", *FLAGS, "--save-grid", both, "--plot", both)
    assert result.exit_code == 2
    assert "would overwrite what --save-grid writes" in result.output
    assert not both.exists()
