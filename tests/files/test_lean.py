"""The `lean` presets. `make lean` has Yosys's figures, and the loss on more links."""

import json
from dataclasses import replace

import pytest

from docs.scripts.lean import UNSEEN
from fadetrack import default_formats, load_formats, save_blocks, track
from fadetrack.cores.catalog import CORE_TYPES, core_named
from fadetrack.cores.examples import coded_blocks, lte_grid
from fadetrack.devices import DEVICES
from fadetrack.files.formats import as_toml, load_each
from fadetrack.study.engine.pool import Pool
from fadetrack.study.wordlength.cost import estimate_cost
from fadetrack.study.wordlength.trial import Trial

each_core = pytest.mark.parametrize("core", CORE_TYPES)


@each_core
def test_it_takes_what_the_default_takes_in_less_room(core):
    lean, default = load_formats("lean", core), default_formats(core)
    ours, theirs = (
        max(estimate_cost(f).shares(DEVICES["xc7z020"]).values()) for f in (lean, default)
    )
    assert ours <= 0.7 * theirs
    assert all(
        lean.sizes[name] == default.sizes[name]
        for name in lean.sizes.keys() - {"save_bram", "common_phase"}
    )
    built = core_named(core, lean)
    for field in (*built.input.fields, *built.settings.fields, *built.row.fields):
        if not isinstance(field.type, int):
            was = getattr(default, field.type.name)
            assert field.type.width - field.type.frac == was.width - was.frac, field.name


@pytest.mark.parametrize(
    ("core", "case"), [("ekf", 2), ("ostbc", 1), ("subspace", 2), ("subspace", 7)]
)
def test_it_keeps_the_loss_on_a_link_that_its_search_never_saw(core, case):
    link, lag = UNSEEN[core][case]
    trial = Trial([replace(link, runs=link.runs // 2)], [0], Pool(0), lag=lag, measure="coded")
    ((loss,),) = trial.losses([load_formats("lean", core)], "")
    assert loss.loss_db < 0.1
    assert loss.saturations == 0


@pytest.mark.slow(20)
@pytest.mark.usefixtures("xls")
def test_verify_takes_the_preset_of_the_signals_core(cli, tmp_path):
    save_blocks(tmp_path / "blocks.npz", coded_blocks(3, 12, code="half8x4", bits_per_symbol=6))
    report = json.loads(
        cli("verify", tmp_path / "blocks.npz", "--formats", "lean", "--json").stdout
    )
    assert (report["words"], report["mismatches"]) == (3 * 12 * 16, 0)


def test_the_bare_name_is_that_of_the_core_which_runs(cli):
    for signal, core in ((lte_grid(24, 9), "ekf"), (coded_blocks(2, 9), "ostbc")):
        assert (track(signal, formats="lean").h == track(signal, formats=f"{core}/lean").h).all()
    for flags in (["--code", "alamouti"], ["--estimator", "ls,subspace", "--symbols", 15]):
        assert cli("sim", *flags, "--runs", 2, "--snr-db", 5, "--formats", "lean").exit_code == 0
    cores = list(CORE_TYPES)
    assert [each.core for each in load_each(["lean"], cores)] == cores
    assert [each.core for each in load_each(["nr", "ekf/lean"], cores)] == ["subspace", "ekf"]


def test_a_file_from_before_a_format_was_added_opens(tmp_path):
    lean = load_formats("lean", "subspace")
    lines = [line for line in as_toml(lean).splitlines() if not line.startswith(("sine", "short"))]
    (tmp_path / "old.toml").write_text("\n".join(lines), "utf-8")
    assert load_formats(tmp_path / "old.toml") == lean
