"""`fadetrack wifi`"""

import sys
from pathlib import Path
from typing import Any

import click

from fadetrack.cli import options, output
from fadetrack.cli.recording_options import check_outputs, part_of_recording, recording
from fadetrack.errors import InputError
from fadetrack.files.signals import save_grid
from fadetrack.radio.wifi import Packet, Report, decode_wifi
from fadetrack.radio.wifi.channels import DEFAULT_ESTIMATOR, DEFAULT_LAG, ESTIMATORS
from fadetrack.radio.wifi.header import LEGACY
from fadetrack.radio.wifi.plot import packet_figure
from fadetrack.report import plots
from fadetrack.report.bars import progress_bars

_COLUMNS = "{:>7} {:>11} {:>12} {:>5} {:>6} {:>8} {:>13} {:>5}"


@click.command("wifi")
@recording("Such as 20e6 or 25M, if FILE does not say. It is resampled to the bandwidth.")
@part_of_recording
@click.option(
    "--bandwidth",
    "bandwidth_mhz",
    default=20.0,
    metavar="20|10",
    help="The channel's width in MHz: 20 for 802.11a and g, 10 for 802.11p.  [default: 20]",
)
@click.option(
    "--estimator",
    type=click.Choice(ESTIMATORS),
    default=DEFAULT_ESTIMATOR,
    show_default=True,
    help="ls is the preamble's estimate turned by the pilots, sta spectral-temporal averaging, "
    "and cdp constructed data pilots.",
)
@options.backend
@options.model
@options.formats
@click.option(
    "--lag",
    type=click.IntRange(0),
    metavar="N",
    help=f"How many symbols subspace may look ahead.  [default: {DEFAULT_LAG}]",
)
@click.option("--list", "lists", is_flag=True, help="Print a line for each packet too.")
@click.option(
    "--pcap", type=options.FILE, metavar="OUT", help="Write the good frames, for Wireshark."
)
@click.option(
    "--packet",
    "keep",
    type=click.IntRange(1),
    metavar="N",
    help="Which one to save and draw, as --list numbers them.  [default: the longest good one]",
)
@click.option(
    "--save-grid",
    "grid_path",
    type=options.FILE,
    metavar="OUT",
    help="Write a packet's grid, as .npz or .mat.",
)
@options.tones_first
@options.mat_version
@options.plot
@options.as_json
def command(
    file: Path,
    rate: float | None,
    sample_format: str | None,
    lists: bool,
    pcap: Path | None,
    grid_path: Path | None,
    tones_first: bool,
    mat_version: str | None,
    plot: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find and decode the 802.11a, g or p packets in a recording.

    FILE is SigMF, WAV, .npy, .npz, .mat, I/Q text or raw samples, or - for standard input.
    The tracker tunes itself. Packets of 802.11n, ac and ax are counted, and not decoded.
    The exit status is 1 if no packet has a good FCS.

    \b
      fadetrack wifi capture.dat --rate 20e6 --format cs16 --pcap frames.pcap
      fadetrack wifi v2x.sigmf --bandwidth 10 --backend rtl --plot packet.png
    """
    check_outputs(file, grid_path, mat_version, plot, pcap)
    with progress_bars() as progress:
        report = decode_wifi(file, rate, sample_format, progress=progress, **choices)
    if pcap:
        report.save_pcap(pcap)
    if report.kept:
        if grid_path:
            save_grid(grid_path, report.kept.grid, tones_first=tones_first, mat_version=mat_version)
        if plot:
            plots.save(plot, packet_figure(report))
    elif choices["keep"] and len(report.packets):
        raise InputError(f"--packet is {choices['keep']}, but {_why_not(report, choices['keep'])}.")
    elif grid_path or plot:
        output.warn("No packet was tracked, so there is no grid to save or draw.")

    output.warn_of_recording(report)
    output.warn_of_overflow(report)
    if as_json:
        listed = {"list": list(map(_fields, report.packets))} if lists else {}
        output.print_json(report.summary() | listed)
    elif len(report.packets):
        if lists:
            _print_list(report)
        _print_table(report.summary())
    if report.problem:
        click.echo(report.problem, err=as_json)
        sys.exit(1)


def _why_not(report: Report, number: int) -> str:
    kind = next((packet.kind for packet in report.packets if packet.number == number), None)
    return f"that one is {kind}, and has no grid" if kind else f"there are {len(report.packets)}"


def _fields(packet: Packet) -> dict[str, Any]:
    return packet._asdict() | {
        "frame": packet.frame and packet.frame.hex(),
        "fcs_ok": packet.fcs_ok,
    }


def _print_list(report: Report) -> None:
    titles = "Packet", "Time, ms", "Kind", "Mb/s", "Bytes", "SNR, dB", "Carrier, kHz", "FCS"
    click.echo(_COLUMNS.format(*titles))
    for p in report.packets:
        snr, fcs = ("", "") if p.snr_db is None else (f"{p.snr_db:.1f}", ("bad", "good")[p.fcs_ok])
        time, carrier = f"{1e3 * p.time_s:.4f}", f"{p.carrier_offset_hz / 1e3:+.1f}"
        cells = p.number, time, p.kind, p.mbps or "", p.length or "", snr, carrier, fcs
        click.echo(_COLUMNS.format(*cells).rstrip())


def _print_table(found: dict[str, Any]) -> None:
    rows = [
        (f"{rate['mbps']:g} Mb/s", rate["packets"], rate["packets_fcs_ok"])
        for rate in found["by_rate"]
    ]
    others = [(kind, n, "not decoded") for kind, n in found["kinds"].items() if kind != LEGACY]
    total = "All", found["packets"], found["packets_fcs_ok"]
    tracker = "{estimator} ({backend})".format(**found)
    output.print_table(("", "Packets", f"Good FCS with {tracker}"), [*rows, *others, total])
