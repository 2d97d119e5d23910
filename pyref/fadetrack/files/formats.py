"""Format files: TOML that overrides any part of a core's table. Presets are those shipped."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from fadetrack.cores.catalog import core_named, default_formats
from fadetrack.errors import InputError
from fadetrack.files.atomic import PathLike
from fadetrack.files.documents import read_toml
from fadetrack.files.text import write_text
from fadetrack.fixed.formats import Formats

VERSION = 1

Cores = str | Iterable[str] | None

_PRESETS = Path(__file__).with_name("presets")  # CORE/NAME.toml


def load_formats(path: PathLike, core: Cores = None) -> Formats:
    """Reads a format file. What it leaves out keeps its default.

    A string that names no file may name a preset, such as `nr`. Where several cores have one of
    that name, `core` chooses, or the name does, as `subspace/lean`. `core` may list the cores that
    would do, the preferred one first.
    """
    if isinstance(path, str) and not os.path.isfile(path):  # noqa: PTH113, which never raises
        path = _preset_path(path, core)
    return read_toml(path, VERSION, ("core", "sizes", "formats"), _parsed)


def as_formats(formats: Formats | str | None, core: Cores = None) -> Formats | None:
    """A `formats` argument, with a string loaded."""
    return load_formats(formats, core) if isinstance(formats, str) else formats


def load_each(paths: Sequence[str], cores: Sequence[str]) -> list[Formats]:
    """For a build of several cores. A preset's bare name gives that of each core which has one."""
    tables: list[Formats] = []
    for path in paths:
        tables += dict.fromkeys(load_formats(path, [core, *cores]) for core in cores)
    return tables


def is_sized_for_nr(formats: Formats | None) -> bool:
    """True of the preset `nr`, and of other word lengths for a build of its sizes."""
    nr = load_formats(_PRESETS / "subspace" / "nr.toml")
    if formats is None or formats.core != nr.core:
        return False
    return formats.replace(save_bram=0, short_stages=0, common_phase=1).sizes == nr.sizes


def save_formats(path: PathLike, formats: Formats, note: Sequence[str] = ()) -> None:
    """The lines of `note` head the file, as a comment."""
    write_text(path, "".join(f"# {line}\n" for line in note) + as_toml(formats))


def as_toml(formats: Formats) -> str:
    lines = [f"version = {VERSION}", f'core = "{formats.core}"', "", "[sizes]"]
    lines += [f"{size.name} = {size.value}  # {size.meaning}" for size in formats.sizes.values()]
    lines += ["", "[formats]"]
    for f in formats:
        rules = f'dtype = "{f.dtype}", rounding = "{f.rounding}", overflow = "{f.overflow}"'
        lines += [f"# {f.meaning}", f"{f.name} = {{ {rules} }}"]
    return "\n".join(lines) + "\n"


def _preset_path(name: str, core: Cores) -> PathLike:
    """`name` itself if it looks like a path, so that its reader tells what is wrong with it."""
    paths = sorted(_PRESETS.glob("*/*.toml"))
    presets = {f"{path.parent.name}/{path.stem}": path for path in paths}
    found = [key for key, path in presets.items() if name in (key, path.stem)]
    if len(found) > 1:
        for each in [core] if isinstance(core, str) else core or ():
            if f"{each}/{name}" in found:
                return presets[f"{each}/{name}"]
        raise InputError(f"Several cores have a preset {name}: give one of {', '.join(found)}.")
    if found:
        return presets[found[0]]
    if Path(name).suffix or Path(name).name != name:
        return name
    known = ", ".join(f"{path.stem} (for {path.parent.name})" for path in paths)
    raise InputError(f"{name!r} is neither a format file nor a preset. The presets are: {known}.")


def _parsed(document: dict[str, Any]) -> Formats:
    formats = default_formats(document.get("core", ""))
    for section in ("sizes", "formats"):
        changes = document.get(section, {})
        if not isinstance(changes, dict):
            raise InputError(f"{section} must be a table, headed [{section}].")
        formats = formats.replace(**changes)
    return core_named(formats.core, formats).formats  # building it refuses what cannot work
