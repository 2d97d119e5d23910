"""Pipelines a kernel for a slow fabric, for the build size `short_stages`.

XLS has only an ASIC's delays, and takes no schedule from outside. So the registers of our own
schedule go into the kernel's IR as calls of a foreign function, which is `fadetrack_delay`. To XLS
the kernel is then one stage.
"""

from collections.abc import Iterator, Sequence

from fadetrack.hls.codegen import dataflow, schedule
from fadetrack.hls.codegen.dataflow import Node
from fadetrack.hls.codegen.products import with_narrow_products

_REGISTER = '''\
#[ffi_proto("""code_template: "fadetrack_delay #(.WIDTH({width})) {{fn}} \
(.clk(clk), .clear(1'b0), .in({{d}}), .out({{return}}))"
""")]
fn register_{width}(d: bits[{width}]) -> bits[{width}] {{
  ret q: bits[{width}] = identity(d)
}}
'''


def pipelined(ir: str) -> tuple[str, int]:
    """The IR with its registers, and how many of them lie on each path."""
    nodes = with_narrow_products(dataflow.parse(ir))
    stages = schedule.stages(nodes)
    registered = list(_with_registers(nodes, stages))
    widths = sorted({node.width for node in registered if node.op == "invoke"})
    registers = "".join(_REGISTER.format(width=width) for width in widths)
    text = f"package kernel\n{registers}top {dataflow.function('kernel', registered)}"
    return text, stages[nodes[-1].name]


def _with_registers(nodes: Sequence[Node], stages: dict[str, int]) -> Iterator[Node]:
    copies: dict[str, list[Node]] = {}  # of each value, in its own stage and the later ones
    for node in nodes:
        renamed = {}
        for name in node.operands:
            chain = copies[name]
            late = 0 if chain[0].op == "literal" else stages[node.name] - stages[name]
            while len(chain) <= late:
                added = _register(chain[-1], f"stage{stages[name] + len(chain)}_{name}")
                chain.append(added[-1])
                yield from added
            renamed[name] = chain[late].name
        copies[node.name] = [node]
        yield node.reading(renamed)


def _register(value: Node, name: str) -> list[Node]:
    """A foreign function takes no array, so a tuple or an array is registered field by field."""
    shape, kinds = dataflow.members(value.type)
    if shape == "bits":
        return [Node(name, value.type, "invoke", f"{value.name}, to_apply=register_{value.width}")]
    added, fields = [], []
    for n, kind in enumerate(kinds):
        field = f"{name}_f{n}"
        place = f"index={n}"
        if shape == "array":
            added.append(Node(f"{field}_at", "bits[32]", "literal", f"value={n}"))
            place = f"indices=[{field}_at]"
        added.append(Node(f"{field}_d", kind, f"{shape}_index", f"{value.name}, {place}"))
        added += _register(added[-1], field)
        fields.append(field)
    return [*added, Node(name, value.type, shape, ", ".join(fields))]
