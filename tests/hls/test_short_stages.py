"""Our own schedule. That its Verilog equals the model is in `tests/cocotb/test_regression.py`."""

import re
from functools import cache
from itertools import product

import numpy as np
import pytest

from fadetrack import ToolError, default_formats
from fadetrack.cores.catalog import core_named
from fadetrack.hls.codegen import dataflow, schedule, short_stages
from fadetrack.hls.codegen.dataflow import Node
from fadetrack.hls.codegen.products import with_narrow_products
from fadetrack.hls.design import design_files, kernel_latencies


def bits(name, width, op="param", arguments=""):
    return Node(name, f"bits[{width}]", op, arguments)


def interpreter(xls, nodes):
    package = xls.Package.parse_ir(f"package test\n{dataflow.function('f', nodes)}")
    function = package.get_function("f")

    def run(*values):
        given = [xls.Value.make_ubits(n.width, v % 2**n.width) for n, v in zip(nodes, values)]  # noqa: B905
        return function.interpret(given).get_bits().to_uint64()

    return run


@pytest.mark.parametrize("op", ["smul", "umul"])
@pytest.mark.parametrize(
    ("wa", "wb", "width"),
    [
        (19, 16, 35),
        (12, 22, 34),
        (23, 18, 40),
        (25, 15, 26),
        (24, 24, 48),
        (37, 20, 57),
        (48, 9, 60),
    ],
)
def test_a_split_product_is_exact_and_fits_the_multipliers(xls, op, wa, wb, width):
    nodes = with_narrow_products([bits("a", wa), bits("b", wb), bits("p", width, op, "a, b")])
    widths = {node.name: node.width for node in nodes}
    assert max(widths[name] for node in nodes if node.op == op for name in node.operands) == 18

    def values(n):
        raws = [
            0,
            1,
            2**n - 1,
            2 ** (n - 1),
            2 ** (n - 1) - 1,
            *rng.integers(2**n, size=6).tolist(),
        ]
        return [raw - 2**n * (op == "smul" and raw >> n - 1) for raw in raws]

    rng, run = np.random.default_rng(wa), interpreter(xls, nodes)
    for a, b in product(values(wa), values(wb)):
        assert run(a, b) == a * b % 2**width, (a, b)


def test_a_few_bits_over_take_no_second_multiplier():
    def multipliers(wide):
        nodes = [bits("a", wide), bits("b", 18), bits("p", wide + 18, "smul", "a, b")]
        return sum(node.op == "smul" for node in with_narrow_products(nodes))

    assert [multipliers(wide) for wide in (18, 19, 22, 23, 35)] == [1, 1, 1, 2, 2]


def test_a_product_has_its_stage_to_itself():
    nodes = [bits("a", 8), bits("n", 8, "not", "a"), bits("p", 8, "umul", "n, a")]
    nodes += [bits("q", 8, "not", "p")]
    assert schedule.stages(nodes) == {"a": 0, "n": 0, "p": 1, "q": 2}


def test_a_chain_of_sums_fills_each_stage_and_no_more():
    nodes = [bits("s0", 24), *(bits(f"s{n + 1}", 24, "add", f"s{n}, s{n}") for n in range(6))]
    assert list(schedule.stages(nodes).values()) == [0, 0, 0, 1, 1, 2, 2]


def test_what_may_wait_does_so_where_it_is_narrowest():
    nodes = [bits("a", 8), bits("wide", 40), bits("p", 8, "umul", "a, a")]
    nodes += [bits("q", 8, "umul", "p, p"), bits("any", 1, "or_reduce", "wide")]
    nodes += [
        bits("spread", 8, "sign_ext", "any, new_bit_count=8"),
        bits("r", 8, "and", "q, spread"),
    ]
    stages = schedule.stages(nodes)
    assert (stages["any"], stages["spread"], stages["r"]) == (0, 2, 2)


def test_an_array_of_tuples_crosses_a_stage_unchanged(xls):
    ir = """package test
top fn f(a: bits[2] id=1, table: (bits[3], (bits[5]))[4] id=2) -> (bits[3], (bits[5])) {
  umul.3: bits[2] = umul(a, a, id=3, pos=[(0,1,2)])
  ret row: (bits[3], (bits[5])) = array_index(table, indices=[umul.3], assumed_in_bounds=true, id=4)
}
"""
    assert [node.width for node in dataflow.parse(ir)] == [2, 32, 2, 8]
    registered, registers = short_stages.pipelined(ir)
    assert (registers, registered.count("to_apply=register_5")) == (1, 4)
    rows = [f"(bits[3]:{n}, (bits[5]:{9 * n}))" for n in range(4)]
    given = [xls.Value.parse(text) for text in ("bits[2]:3", f"[{', '.join(rows)}]")]
    package = xls.Package.parse_ir(registered)
    assert package.get_function("kernel").interpret(given) == xls.Value.parse(rows[1])


def test_ir_of_another_form_is_refused():
    with pytest.raises(ToolError, match="no top function"):
        dataflow.parse("package test")
    with pytest.raises(ToolError, match="unknown form: next x"):
        dataflow.parse("top fn f(a: bits[1] id=1) -> bits[1] {\n  next x\n}")


def depths(verilog):
    """How many registers lie on the paths from the inputs to the output."""
    sources = dict.fromkeys(re.findall(r"input wire (?:\[.*\] )?(\w+)", verilog))
    sources |= {q: (d, 1) for q, d in re.findall(r"(\w+) <= (.*);", verilog)}
    sources |= {q: (d, 1) for d, q in re.findall(r"\.in\((.*)\), \.out\((\w+)\)", verilog)}
    sources |= {q: (d, 0) for q, d in re.findall(r"assign (\w+) = (.*);", verilog)}

    @cache
    def behind(name):
        if sources[name] is None:
            return {0}
        expression, registers = sources[name]
        operands = sources.keys() & re.findall(r"\w+", expression)
        return {depth + registers for operand in operands for depth in behind(operand)}

    return behind("out")


@pytest.mark.usefixtures("xls")
def test_xls_keeps_every_register():
    core = core_named("ostbc", default_formats("ostbc").replace(short_stages=1))
    files = {path.stem: path for path in design_files(core)}
    latencies, default = kernel_latencies(core), kernel_latencies(core_named("ostbc"))
    for kernel, latency in latencies.items():
        assert depths(files[f"fadetrack_ostbc_{kernel}"].read_text("utf-8")) == {latency}, kernel
    assert latencies["weigh"] > default["weigh"]
