"""`make fit` and `make route`: the manual's hardware figures, too slow for `make test`."""

import sys

import click

from fadetrack.cores.catalog import CORE_TYPES
from fadetrack.files.formats import load_formats
from fadetrack.fixed.formats import Formats
from fadetrack.hls import selection
from fadetrack.hls.tools.route import route
from fadetrack.hls.tools.synthesize import RESOURCE_NAMES, XC7Z020, synthesize_together
from fadetrack.report import markdown
from fadetrack.report.bars import progress_bars

# The guidelines of Vivado's report_failfast, less five points of all that the DMAs and buses use.
LIMIT_PERCENT = {"dsp": 80, "lut": 65, "ff": 45, "bram36": 75}
ECP5_CELLS = {
    "MULT18X18D": "Multipliers",
    "TRELLIS_COMB": "LUT4",
    "TRELLIS_FF": "Flip-flops",
    "DP16KD": "Block RAMs",
}


@click.group()
def main() -> None:
    """Measure the cores with open tools."""


@main.command("fit", cls=selection.Command)
@selection.options
def fit_command(names: list[str], tables: list[Formats]) -> None:
    """Synthesize each bitstream's cores together. The status is 1 if any is over a limit."""
    with progress_bars() as progress:
        builds = selection.choose_builds(names, tables)
        results = [synthesize_together(cores, progress=progress) for cores in builds]
    click.echo(markdown.heading(["Resource", "XC7Z020", "Limit", *(r.core for r in results)]))
    over = []
    for key, title in RESOURCE_NAMES.items():
        there, limit = XC7Z020[key], LIMIT_PERCENT[key]
        used = {r.core: getattr(r, key) for r in results}
        shares = (f"{count:g} ({count / there:.1%})" for count in used.values())
        click.echo(markdown.row([title, there, f"{limit}%", *shares]))
        over += [
            f"{name} takes over {limit}% of the chip: {title}."
            for name, count in used.items()
            if 100 * count > limit * there
        ]
    delays = (f"{r.logic_delay_ns:.2f}" for r in results)
    click.echo(markdown.row(["Logic delay (ns)", "", "", *delays]))
    click.echo("\n".join(["", f"Estimated by {results[0].tool}.", *over]))
    if over:
        sys.exit(1)


@main.command("route", cls=selection.Command)
@selection.options
def route_command(names: list[str], tables: list[Formats]) -> None:
    """Place and route each core on an ECP5, and print its clock.

    With no options, those are the default builds that fit and the `ecp5` presets.
    """
    if names or tables:
        builds = [core.formats for core in selection.choose_cores(names, tables)]
    else:
        builds = [core.formats for core in selection.choose_cores()]
        builds += [load_formats("ecp5", name) for name in CORE_TYPES]
        builds.sort(key=lambda formats: formats.core)
    with progress_bars() as progress:
        results = [route(formats.core, formats, progress=progress) for formats in builds]
    delays = ["Clock (MHz)", "Logic (ns)", "Wires (ns)"]
    click.echo(markdown.heading(["Core", "`short_stages`", *delays, *ECP5_CELLS.values()]))
    for formats, r in zip(builds, results, strict=True):
        figures = (f"{value:.1f}" for value in (r.clock_mhz, r.logic_ns, r.routing_ns))
        cells = (r.cells.get(cell, 0) for cell in ECP5_CELLS)
        build = f"`{formats.core}`", formats.size("short_stages")
        click.echo(markdown.row([*build, *figures, *cells]))
    click.echo(f"\nRouted by {r.tool}. The longest path of each row ends at:")
    click.echo("\n".join(f"  {r.path_end}" for r in results))


if __name__ == "__main__":
    main()
