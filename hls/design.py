"""The Verilog files of one build of a core."""

import importlib.metadata
import re
import shutil
from pathlib import Path

from fadetrack import rtl
from fadetrack.cores.catalog import CORE_TYPES
from fadetrack.cores.core import Core
from fadetrack.files.formats import as_toml
from fadetrack.hls.codegen import declarations, generate
from fadetrack.progress import Progress, silent
from fadetrack.toolchain import cached

SHELLS = Path(rtl.__file__).parent


def design_files(core: Core, progress: Progress = silent) -> list[Path]:
    """The sources and headers. Only formats other than the default need the compiler."""
    is_default = core.formats == core.default_formats
    generated = generate.COMMITTED if is_default else _compiled(core, progress)
    others = tuple(f"fadetrack_{name}" for name in CORE_TYPES if name != core.name)
    return [
        path
        for folder in (SHELLS, generated)
        for pattern in ("fadetrack_*.v*", f"{core.name}_params.vh")
        for path in sorted(folder.glob(pattern))
        if not path.name.startswith(others)
    ]


def short_name_file(core: Core) -> Path:
    """The wrapper that gives the top level its bare name. No other file needs it."""
    return generate.COMMITTED / f"{core.name}.v"


def kernel_latencies(core: Core) -> dict[str, int]:
    """The clocks that the compiler gave each kernel."""
    header = next(path for path in design_files(core) if path.name == f"{core.name}_params.vh")
    found = re.findall(r"`define [A-Z]+_(\w+)_LATENCY (\d+)", header.read_text("utf-8"))
    return {kernel.lower(): int(cycles) for kernel, cycles in found}


def copy_design(files: list[Path], folder: Path) -> list[str]:
    """Puts the files side by side, so that the includes resolve. Returns the sources' names."""
    for path in files:
        shutil.copyfile(path, folder / path.name)
    return [path.name for path in files if path.suffix == ".v"]


def _compiled(core: Core, progress: Progress) -> Path:
    def build(folder: Path) -> None:
        for name, text in generate.generate(core, progress).items():
            (folder / name).write_text(text, "utf-8")

    generate.require_xls()
    inputs = [
        as_toml(core.formats),
        declarations.dslx_module(core),
        importlib.metadata.version("xls-python"),
        *sorted(Path(generate.__file__).parent.glob("*.py")),
        *generate.kernel_sources(core),
    ]
    return cached(f"{core.name}-kernels", inputs, build)
