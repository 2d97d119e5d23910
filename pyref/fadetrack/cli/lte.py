"""`fadetrack lte`"""

import sys
from pathlib import Path
from typing import Any

import click

from fadetrack.cli import options, output
from fadetrack.cli.recording_options import check_outputs, part_of_recording, recording
from fadetrack.files.signals import save_grid
from fadetrack.radio.lte import decode_recording
from fadetrack.radio.lte.plot import cell_figure
from fadetrack.report import plots
from fadetrack.report.bars import progress_bars

# A row is left out if the value under its key is not known.
_ROWS = (
    ("kind", "Kind", "{kind}"),
    ("ports", "Ports", "{ports}"),
    ("n_prb", "Resource blocks", "{n_prb}"),
    ("mib", "First MIB", "{mib}, in frame {frame_number}"),
    ("frames", "Good CRC", "{frames_crc_ok} of {frames} frames"),
    ("carrier_offset_hz", "Carrier offset", "{carrier_offset_hz:+.0f} Hz"),
    ("clock_offset_ppm", "Clock offset", "{clock_offset_ppm:+.1f} ppm"),
    ("snr_db", "Pilot SNR", "{snr_db:.1f} dB"),
    ("estimator", "Tracker", "{estimator} ({backend})"),
    ("saturations", "Saturated, clipped", "{saturations}, {clipped} elements"),
)


@click.command("lte")
@recording("1.92e6 or more, also as 1.92M or 1920k, if FILE does not say.")
@part_of_recording
@options.grid_estimator
@options.backend
@options.model
@options.formats
@options.lag
@click.option(
    "--whole-band",
    is_flag=True,
    help="Also track all of the cell's band that was recorded, and score every estimator on it.",
)
@click.option(
    "--save-grid",
    "grid_path",
    type=options.FILE,
    metavar="OUT",
    help="Write port 0's grid, as .npz or .mat. With --whole-band, its first 0.1 s at full width.",
)
@options.tones_first
@options.mat_version
@options.plot
@options.as_json
def command(
    file: Path,
    rate: float | None,
    sample_format: str | None,
    grid_path: Path | None,
    tones_first: bool,
    mat_version: str | None,
    plot: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find the cell in an LTE recording and decode its broadcast channel.

    FILE is SigMF, WAV, .npy, .npz, .mat, I/Q text or raw samples, or - for standard input.
    The downlink may be FDD or TDD, with either cyclic prefix and one, two or four ports.
    The exit status is 1 if there is no cell, or if no frame passes its CRC.

    \b
      fadetrack lte capture.bin --rate 1.92e6 --format cu8 --backend rtl --plot cell.png
      fadetrack lte wide.sigmf --estimator subspace --whole-band
    """
    check_outputs(file, grid_path, mat_version, plot)
    choices["in_one_piece"] = bool(grid_path) and not choices["whole_band"]
    with progress_bars() as progress:
        report = decode_recording(file, rate, sample_format, progress=progress, **choices)
    if grid_path and (tracked := report.band or report.reception):
        save_grid(grid_path, tracked.grids[0], tones_first=tones_first, mat_version=mat_version)
    if plot and report.reception:
        plots.save(plot, cell_figure(report))

    output.warn_of_recording(report)
    if report.reception:
        output.warn_of_overflow(report.reception)
    if as_json:
        output.print_json(report.summary())
    elif report.reception:
        _print_table(report.summary())
        if report.band:
            _print_scores(report.band.summary())
    if report.problem:
        click.echo(report.problem, err=as_json)
        sys.exit(1)


def _print_table(found: dict[str, Any]) -> None:
    rows = [(title, text.format(**found)) for key, title, text in _ROWS if found[key] is not None]
    if "U" in found["subframes"]:
        rows.insert(1, ("Subframes", found["subframes"]))
    if found["frames_taught"]:
        rows.append(("Learnt from the data of", f"{found['frames_taught']} good frames"))
    others = [
        "cell {cell_id} at {power_db:+.1f} dB".format(**cell) for cell in found["other_cells"]
    ]
    output.print_table(("Cell", str(found["cell_id"])), rows + [("Also seen", c) for c in others])


def _print_scores(band: dict[str, Any]) -> None:
    click.echo(
        f"The whole band: {band['subcarriers']} subcarriers for {1e3 * band['duration_s']:.0f} ms, "
        f"with {band['withheld_pilots']} pilots withheld."
    )
    rows = [
        (
            "{estimator} ({backend})".format(**score),
            _decibels(score["withheld_error_db"]),
            _decibels(score["pcfich_snr_db"]),
            "{pcfich_sure} of {pcfich_subframes}".format(**score),
            score["saturations"],
        )
        for score in band["scores"]
    ]
    titles = "Estimator", "Error at withheld pilots", "PCFICH SNR", "PCFICH sure", "Saturated"
    output.print_table(titles, rows)


def _decibels(value: float | None) -> str:
    return "not known" if value is None else f"{value:.2f} dB"
