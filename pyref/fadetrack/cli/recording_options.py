"""The flags that say how to read a recording, for every command that decodes one."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from fadetrack.cli import options
from fadetrack.errors import InputError
from fadetrack.files.arrays import check_arrays_path
from fadetrack.files.atomic import check_writable
from fadetrack.files.iq.names import format_named, hertz
from fadetrack.files.recording import SAMPLE_FORMATS
from fadetrack.report import plots

_Command = Callable[..., None]


class _Spelt(click.ParamType):
    """A value with several spellings, which `read` knows. `choices` are the usual ones."""

    name = "text"

    def __init__(self, read: Callable[[Any], Any], choices: Sequence[str] = ()) -> None:
        self._read, self.choices = read, choices

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._read(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


def recording(rate_help: str) -> Callable[[_Command], _Command]:
    """Gives a command `file`, `rate`, `sample_format`, and keywords for its public function."""
    flags = [
        click.argument("file", type=options.FILE),
        click.option(
            "--rate", type=_Spelt(functools.partial(hertz, "rate")), metavar="HZ", help=rate_help
        ),
        click.option(
            "--format",
            "sample_format",
            type=_Spelt(format_named, SAMPLE_FORMATS),
            metavar="NAME",
            help=f"How a raw file stores I and Q: {', '.join(SAMPLE_FORMATS)}, or a name such as "
            "fc32, ci16_le or complex64. An RTL-SDR writes cu8, and a HackRF cs8.",
        ),
        click.option(
            "--skip-bytes", default=0, metavar="N", help="The length of a raw file's header."
        ),
        click.option(
            "--columns",
            metavar="I,Q",
            callback=lambda ctx, param, text: text and text.split(","),
            help="The names or numbers of the columns of text to read, where that is not plain.",
        ),
    ]
    return functools.partial(_with, flags)


def part_of_recording(command: _Command) -> _Command:
    """Gives a command the keywords `variable`, `channel` and `offset_hz`."""
    flags = [
        click.option(
            "--variable",
            metavar="NAME|I,Q",
            help="The waveform in a .mat or .npz, where that is not plain.",
        ),
        click.option(
            "--channel", type=int, metavar="N", help="Which to read, from 0, if FILE has several."
        ),
        click.option(
            "--offset-hz",
            type=_Spelt(functools.partial(hertz, "offset")),
            default=0.0,
            metavar="HZ",
            help="The signal's centre less the recording's, if the radio was tuned beside it.",
        ),
    ]
    return _with(flags, command)


def check_outputs(
    file: Path,
    grid: Path | None,
    mat_version: str | None,
    plot: Path | None,
    pcap: Path | None = None,
) -> None:
    """Before the long work: each can be written, and replaces neither a recording nor another."""
    taken = {file.resolve(): "a recording"}
    for flag, path in {"--pcap": pcap, "--save-grid": grid, "--plot": plot}.items():
        if path:
            is_sigmf = path.suffix.lower().startswith(".sigmf")
            if lost := "a recording" if is_sigmf else taken.get(check_writable(path)):
                raise InputError(f"{flag} names {path}, and would overwrite {lost}.")
            taken[path.resolve()] = f"what {flag} writes"
    if plot:
        plots.check_path(plot)
    if grid:
        check_arrays_path(grid, mat_version)


def _with(flags: Sequence[Callable[[_Command], _Command]], command: _Command) -> _Command:
    return functools.reduce(lambda inner, flag: flag(inner), flags[::-1], command)
