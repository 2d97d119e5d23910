"""Compiles a core's DSLX kernels to pipelined Verilog with XLS.

`python -m fadetrack.hls.codegen.generate` rewrites `rtl/generated/` with the default formats.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from fadetrack import rtl
from fadetrack.cores.catalog import CORE_TYPES
from fadetrack.cores.core import Core
from fadetrack.errors import ToolError
from fadetrack.files.text import write_text
from fadetrack.hls.codegen.declarations import NOTICE, dslx_module, register_header, verilog_header
from fadetrack.hls.codegen.short_name import short_name_wrapper
from fadetrack.progress import Progress, silent
from fadetrack.toolchain import require_module

KERNELS = Path(__file__).parents[1] / "kernels"
COMMITTED = Path(rtl.__file__).parent / "generated"

# XLS has no delay model for an FPGA. With this one, a kernel gets the shortest period from here
# up that its widest multiplier fits in. A stage then holds one multiplier or a few adders.
# `short_stages` has a schedule of its own.
DELAY_MODEL = "asap7"
LEAST_PERIOD_PS = 700


def require_xls() -> Any:
    return require_module("xls.c_api", "hls", "Compiling the kernels (on x86-64 Linux only)")


def kernel_sources(core: Core) -> list[Path]:
    """Those that all cores share, and then `<core>.x` and any `<core>_*.x`."""
    shared = [KERNELS / f"{name}.x" for name in ("arithmetic", "ofdm", "qam")]
    return shared + sorted(KERNELS.glob(f"{core.name}*.x"))


def generate(core: Core, progress: Progress = silent) -> dict[str, str]:
    """The text of each generated file, by name."""
    xls = require_xls()
    files = {f"{core.name}_formats.x": dslx_module(core)}
    progress("Compiling the kernels", 0, len(core.kernels))
    with tempfile.TemporaryDirectory() as folder:
        for source in kernel_sources(core):
            shutil.copy(source, folder)
        for name, text in files.items():
            Path(folder, name).write_text(text, "utf-8")
        homes = {
            kernel: source.stem
            for source in kernel_sources(core)
            for kernel in re.findall(r"^pub fn (\w+)\(", source.read_text("utf-8"), re.MULTILINE)
            if kernel in core.kernels
        }
        irs = {name: _converted(xls, folder, name) for name in dict.fromkeys(homes.values())}

    latencies = {}
    for done, kernel in enumerate(core.kernels, 1):
        optimized = xls.optimize_ir(irs[homes[kernel]], xls.mangle_dslx_name(homes[kernel], kernel))
        verilog, latencies[kernel] = _pipeline(xls, optimized, core, kernel)
        files[f"{core.module}_{kernel}.v"] = f"{NOTICE}\n{verilog}"
        progress("Compiling the kernels", done, len(core.kernels))
    files[f"{core.name}_params.vh"] = verilog_header(core, latencies)
    files[f"{core.name}.v"] = short_name_wrapper(core)
    files["fadetrack_registers.vh"] = register_header()
    return files


def _converted(xls: Any, folder: str, name: str) -> str:
    try:
        path = f"{folder}/{name}.x"
        return str(xls.convert_dslx_path_to_ir(path, additional_search_paths=[folder]))
    except RuntimeError as error:
        raise ToolError(f"XLS could not compile {name}.x: {error}") from error


def _pipeline(xls: Any, ir: str, core: Core, kernel: str) -> tuple[str, int]:
    """The Verilog and its latency.

    No valid signal, enable or reset: the shell counts credits, so a kernel never stalls. A running
    sum takes its own output a clock later, so it has only its output register.
    """
    module, feeds_itself = f"{core.module}_{kernel}", kernel.startswith("sum_")

    def verilog(ir: str, **scheduling: int) -> str:
        result = xls.Package.parse_ir(ir).schedule_and_codegen(
            generator="pipeline",
            module_name=module,
            use_system_verilog=False,
            flop_inputs=not feeds_itself,
            flop_outputs=True,
            delay_model=DELAY_MODEL,
            **scheduling,
        )
        return str(result.get_verilog_text())

    if feeds_itself:
        return verilog(ir, pipeline_stages=1), 1
    if core.formats.size("short_stages"):
        from fadetrack.hls.codegen import short_stages  # its solver is slow to import

        ir, registers = short_stages.pipelined(ir)
        # XLS would see that a register returns its input, and optimize some of them away.
        text = verilog(ir, pipeline_stages=1, ffi_fallback_delay_ps=1, opt_level=0)
        return text, registers + 2
    for period_ps in range(LEAST_PERIOD_PS, 4 * LEAST_PERIOD_PS + 1, 50):
        try:
            text = verilog(ir, clock_period_ps=period_ps)
            return text, len(re.findall(r"// Registers for pipe stage \d+", text))
        except RuntimeError as error:
            refusal = error
    raise ToolError(f"XLS could not schedule {module}: {refusal}") from refusal


def write_committed(core: Core) -> None:
    for name, text in generate(core).items():
        path = COMMITTED / name
        if not path.exists() or path.read_text("utf-8") != text:
            write_text(path, text)
            print(f"Wrote {name}", file=sys.stderr)


def main() -> None:
    for core_type in CORE_TYPES.values():
        write_committed(core_type())


if __name__ == "__main__":
    main()
