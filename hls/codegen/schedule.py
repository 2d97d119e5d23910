"""Gives each operation of a kernel its pipeline stage, by the delays of an FPGA.

The method is that of J. Cong and Z. Zhang, "An efficient and versatile scheduling algorithm based
on SDC formulation", DAC 2006. Every constraint bounds the difference of two stages, so a linear
program has its optimum at whole numbers. Of the shortest pipelines, this finds one with the fewest
register bits.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from fadetrack.errors import ToolError
from fadetrack.hls.codegen.dataflow import Node

# Nanoseconds in an ECP5 of speed grade 8, each with a short wire to its input. What a stage leaves
# of the 10 ns is for its flip-flops, and for the one long wire that most stages get.
STAGE_NS = 6.0
LUT_NS = 0.8
CARRY_START_NS, CARRY_BIT_NS = 1.4, 0.03

_WIRES = {"param", "literal", "bit_slice", "concat", "sign_ext", "zero_ext", "identity"}
_WIRES |= {"tuple", "tuple_index", "array"}
_GATES = {"and", "or", "nand", "nor", "xor"}
_CARRY_CHAINS = {"add", "sub", "neg", "ult", "ule", "ugt", "uge", "slt", "sle", "sgt", "sge"}


def delay_ns(node: Node, operands: Sequence[Node]) -> float:
    widest = max((operand.width for operand in operands), default=0)
    if node.op in _WIRES or (node.op == "array_index" and operands[-1].op == "literal"):
        return 0.0
    if node.op in ("smul", "umul"):
        return STAGE_NS  # its block is far away, so it gets registers on both sides
    if node.op == "not":
        return LUT_NS / 8
    if node.op in _GATES:
        return LUT_NS * math.log(len(operands), 4)
    if node.op in _CARRY_CHAINS:
        return CARRY_START_NS + CARRY_BIT_NS * widest
    if node.op in ("eq", "ne", "or_reduce", "and_reduce"):
        return LUT_NS * max(math.log(widest, 4), 0.5)
    if node.op in ("shll", "shrl", "shra", "array_index"):
        return LUT_NS * (0.5 + 0.75 * min(operands[-1].width, 6))
    return LUT_NS * max(math.log2(len(operands)) - 0.5, 1.0)  # a multiplexer


def stages(nodes: Sequence[Node]) -> dict[str, int]:
    """Parameters are in stage 0, and the result in the last."""
    gaps = _least_gaps(nodes)
    earliest = dict.fromkeys((node.name for node in nodes), 0)
    for (before, after), gap in gaps.items():
        earliest[after] = max(earliest[after], earliest[before] + gap)

    # A node has two unknowns: its own stage, and that of its last reader.
    own = {node.name: 2 * n for n, node in enumerate(nodes)}
    rows = [(own[before], own[after], gap) for (before, after), gap in gaps.items()]
    rows += [(own[node.name], own[read] + 1, 0) for node in nodes for read in node.operands]
    rows += [(column, column + 1, 0) for column in own.values()]
    lesser, greater, gap_of_row = np.array(rows).T
    at = (np.tile(np.arange(len(rows)), 2), np.concatenate([lesser, greater]))
    differences = coo_array((np.repeat([1, -1], len(rows)), at), (len(rows), 2 * len(nodes)))

    last = earliest[nodes[-1].name]
    bits = [0 if node.op == "literal" else node.width for node in nodes]
    bounds = [(0, end) for node in nodes for end in (0 if node.op == "param" else last, last)]
    found = linprog(
        np.kron(bits, [-1, 1]), differences, -gap_of_row, bounds=bounds, method="highs-ds"
    )
    if not found.success:
        raise ToolError(f"No schedule was found: {found.message}")
    return {name: round(found.x[column]) for name, column in own.items()}


def _least_gaps(nodes: Sequence[Node]) -> Mapping[tuple[str, str], int]:
    """0 from an operand to its reader, and 1 between the ends of a path that overfills a stage."""
    by_name = {node.name: node for node in nodes}
    gaps: dict[tuple[str, str], int] = {}
    paths: dict[str, dict[str, float]] = {}  # to each node, from those that may share its stage
    for node in nodes:
        delay = min(delay_ns(node, [by_name[name] for name in node.operands]), STAGE_NS)
        longest: dict[str, float] = {}
        for operand in node.operands:
            gaps[operand, node.name] = 0
            for start, ns in paths[operand].items():
                longest[start] = max(longest.get(start, 0.0), ns + delay)
        gaps |= {(start, node.name): 1 for start, ns in longest.items() if ns > STAGE_NS}
        paths[node.name] = {start: ns for start, ns in longest.items() if ns <= STAGE_NS}
        if delay:
            paths[node.name][node.name] = delay
    return gaps
