"""A function in XLS's optimized IR, as a list of operations that can be rewritten."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from fadetrack.errors import ToolError

_FUNCTION = re.compile(r"^top fn \w+\((.*)\) -> .* \{\n((?:  .*\n)*)\}", re.MULTILINE)
_PARAMETER = re.compile(r"(\w+): (.*?) id=\d+")
_OPERATION = re.compile(r"  (?:ret )?(\w+): (.*?) = (\w+)\((.*?),? ?id=\d+.*\)")
_OPERAND = re.compile(r"\b(?!(?:true|false)\b)[A-Za-z_]\w*\b(?!=)")


@dataclass(frozen=True)
class Node:
    """`name: type = op(arguments)`. A parameter has the op `param`."""

    name: str
    type: str
    op: str
    arguments: str = ""

    @property
    def operands(self) -> list[str]:
        return _OPERAND.findall(self.arguments)

    @property
    def width(self) -> int:
        return _width(self.type)

    def reading(self, renamed: Mapping[str, str]) -> "Node":
        arguments = _OPERAND.sub(lambda found: renamed.get(found[0], found[0]), self.arguments)
        return replace(self, arguments=arguments)


def members(kind: str) -> tuple[str, list[str]]:
    """`bits`, `tuple` or `array`, and the types that it holds."""
    if re.fullmatch(r"bits\[\d+\]", kind):
        return "bits", []
    if array := re.fullmatch(r"(.*)\[(\d+)\]", kind):
        return "array", [array[1]] * int(array[2])
    # With a comma before each closing bracket, a type reads as a Python expression.
    parsed = ast.parse(kind.replace(")", ",)"), mode="eval").body
    assert isinstance(parsed, ast.Tuple)
    return "tuple", [ast.unparse(member).replace(",)", ")") for member in parsed.elts]


@cache
def _width(kind: str) -> int:
    shape, held = members(kind)
    return int(kind[len("bits[") : -1]) if shape == "bits" else sum(map(_width, held))


def parse(ir: str) -> list[Node]:
    """The parameters, then each operation after its operands. The last is the result."""
    found = _FUNCTION.search(ir)
    if found is None:
        raise ToolError("XLS wrote no top function.")
    nodes = [Node(name, kind, "param") for name, kind in _PARAMETER.findall(found[1])]
    # A name with a dot must begin with its op, which a rewrite may change.
    for line in found[2].replace(".", "_").splitlines():
        operation = _OPERATION.fullmatch(line)
        if operation is None:
            raise ToolError(f"XLS wrote an operation in an unknown form: {line.strip()}")
        nodes.append(Node(*operation.groups()))
    return nodes


def function(name: str, nodes: Sequence[Node]) -> str:
    """The way back from `parse`."""
    parameters = ", ".join(f"{node.name}: {node.type}" for node in nodes if node.op == "param")
    lines = [f"{n.name}: {n.type} = {n.op}({n.arguments})" for n in nodes if n.op != "param"]
    body = "\n  ".join([*lines[:-1], f"ret {lines[-1]}"])
    return f"fn {name}({parameters}) -> {nodes[-1].type} {{\n  {body}\n}}\n"
