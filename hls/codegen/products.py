"""Splits the products that are too wide for an 18×18 multiplier.

Synthesis would split them too, but into one stage: two blocks that may lie far apart, and a sum.
Here the parts are operations of their own, with room for registers between them.
"""

from collections.abc import Sequence
from dataclasses import replace

from fadetrack.hls.codegen.dataflow import Node

MULTIPLIER_BITS = 18
ADDER_BITS = 4  # up to so many bits over, each takes a row of adders and spares a multiplier


def with_narrow_products(nodes: Sequence[Node]) -> list[Node]:
    done: dict[str, Node] = {}

    def put(node: Node) -> None:
        operands = sorted((done[name] for name in node.operands), key=lambda each: each.width)
        if node.op in ("smul", "umul") and operands[-1].width > MULTIPLIER_BITS:
            for part in _split(node, *operands):
                put(part)
        else:
            done[node.name] = node

    for node in nodes:
        put(node)
    return list(done.values())


def _split(product: Node, other: Node, wide: Node) -> list[Node]:
    """wide · other = 2^cut · high · other + low · other, where `low` is never negative."""
    signed = product.op == "smul"
    parts: list[Node] = []

    def part(width: int, op: str, arguments: str) -> Node:
        parts.append(Node(f"{product.name}_part{len(parts)}", f"bits[{width}]", op, arguments))
        return parts[-1]

    def sliced(whole: Node, start: int, width: int) -> Node:
        return part(width, "bit_slice", f"{whole.name}, start={start}, width={width}")

    def resized(value: Node, width: int, signed: bool = signed) -> Node:
        if width <= value.width:
            return sliced(value, 0, width)
        op = "sign_ext" if signed else "zero_ext"
        return part(width, op, f"{value.name}, new_bit_count={width}")

    def times(start: int, bits: int) -> Node:
        """`other` times so many bits of `wide`, exactly."""
        width, is_top = bits + other.width, start + bits == wide.width
        sign_bit = signed and not is_top  # a 0, which takes a bit of the multiplier
        if bits == 1:
            zero = part(other.width, "literal", "value=0")
            choice = f"{sliced(wide, start, 1).name}, cases=[{zero.name}, {other.name}]"
            return part(other.width, "sel", choice)
        if ADDER_BITS < bits <= MULTIPLIER_BITS - sign_bit:
            factor = resized(sliced(wide, start, bits), bits + sign_bit, signed=False)
            return part(width, product.op, f"{factor.name}, {other.name}")
        cut = bits // 2 if bits <= ADDER_BITS else bits + sign_bit - MULTIPLIER_BITS
        low, high = resized(times(start, cut), width), times(start + cut, bits - cut)
        terms = sliced(low, cut, width - cut), resized(high, width - cut)
        top = part(width - cut, "add", ", ".join(term.name for term in terms))
        return part(width, "concat", f"{top.name}, {sliced(low, 0, cut).name}")

    resized(times(0, wide.width), product.width)
    return [*parts[:-1], replace(parts[-1], name=product.name)]
