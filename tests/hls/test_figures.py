"""What `make fit` and `make route` do around the tools, which are too slow to run here."""

import re
from dataclasses import replace

import pytest
from click.testing import CliRunner

from docs.scripts import hardware as figures
from docs.scripts.pages import blocks_of
from fadetrack import ToolError, toolchain
from fadetrack.cores.catalog import CORE_TYPES
from fadetrack.hls.design import copy_design
from fadetrack.hls.selection import choose_cores
from fadetrack.hls.together import joint_files, side_by_side
from fadetrack.hls.tools.route import Routing, read_report, three_pins
from fadetrack.hls.tools.synthesize import XC7Z020, Synthesis

CORES = choose_cores(list(CORE_TYPES))
TOPS = {"together": side_by_side(CORES), **{core.name: three_pins(core) for core in CORES}}


@pytest.mark.parametrize("name", TOPS)
def test_a_top_level_leaves_no_bit_of_a_core_open(tmp_path, name):
    """An open bit would let synthesis drop logic, and flatter the figures."""
    sources = copy_design(joint_files(CORES), tmp_path)
    (tmp_path / "top.v").write_text(TOPS[name])
    rules = "".join(f'lint_off -file "{source}"\n' for source in sources)
    (tmp_path / "only.vlt").write_text(f"`verilator_config\n{rules}")
    top = re.search(r"module (\w+)", TOPS[name])[1]
    command = ["verilator", "--lint-only", "-Wall", "-Wno-DECLFILENAME", "--top-module", top]
    environment = toolchain.verilator_environment()
    toolchain.run("Verilator", [*command, "only.vlt", "top.v", *sources], tmp_path, environment)


@pytest.mark.parametrize("resource", XC7Z020)
@pytest.mark.parametrize("large", ["ekf + ostbc", "subspace"])
def test_fit_fails_just_past_any_limit_in_either_bitstream(monkeypatch, resource, large):
    full = {key: there * figures.LIMIT_PERCENT[key] // 100 for key, there in XC7Z020.items()}
    result = Synthesis("", **full, logic_delay_ns=5, cells={}, tool="a stand-in")
    changes = {}

    def synthesized(cores, progress):
        title = " + ".join(core.name for core in cores)
        return replace(result, core=title, **changes.get(title, {}))

    monkeypatch.setattr(figures, "synthesize_together", synthesized)
    outcome = CliRunner().invoke(figures.main, ["fit"], catch_exceptions=False)
    assert (outcome.exit_code, list(blocks_of("fit", outcome.stdout))) == (0, ["fit"])
    changes[large] = {resource: full[resource] + 1}
    outcome = CliRunner().invoke(figures.main, ["fit"], catch_exceptions=False)
    assert outcome.exit_code == 1
    complaints = re.findall(r"(.*) takes over \d+% of the chip: (.*)\.", outcome.stdout)
    assert complaints == [(large, figures.RESOURCE_NAMES[resource])]


def test_the_routed_path_is_the_one_between_registers():
    def path(start, end, **delays):
        steps = [{"type": kind, "delay": ns, "to": {"cell": kind}} for kind, ns in delays.items()]
        return {"from": start, "to": end, "path": steps}

    report = {
        "fmax": {"clk": {"achieved": 80.0, "constraint": 100}},
        "critical_paths": [
            path("<async>", "posedge clk", routing=20),
            path("posedge clk", "posedge clk", logic=4, routing=8, setup=0.5),
        ],
        "utilization": {"DP16KD": {"used": 3}, "EHXPLLL": {"used": 0}},
    }
    routing = read_report(report, "nextpnr")
    assert (routing.clock_mhz, routing.logic_ns, routing.routing_ns) == (80, 4.5, 8)
    assert (routing.path_end, routing.cells) == ("setup", {"DP16KD": 3})
    with pytest.raises(ToolError, match="0 clocks"):
        read_report({**report, "fmax": {}}, "nextpnr")


@pytest.mark.parametrize(
    ("flags", "builds"),
    [
        ([], ["ekf 0", "ekf 1", "ostbc 0", "ostbc 1", "subspace 1"]),
        (["--cores", "ekf", "--formats", "ecp5"], ["ekf 1"]),
        (["--cores", "subspace"], ["subspace 0"]),
    ],
)
def test_route_gives_each_build_its_own_row(monkeypatch, flags, builds):
    def routed(name, formats, progress):
        return Routing(80 + formats.size("short_stages"), 4, 8, name, {}, "a stand-in")

    monkeypatch.setattr(figures, "route", routed)
    output = CliRunner().invoke(figures.main, ["route", *flags]).output
    rows = re.findall(r"^\| `(\w+)` \| (\d) \| 8\2\.0 ", output, re.MULTILINE)
    assert list(map(" ".join, rows)) == builds
