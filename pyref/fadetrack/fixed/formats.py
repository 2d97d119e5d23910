"""A core's table of number formats and build sizes."""

import difflib
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from fadetrack import checks
from fadetrack.errors import InputError
from fadetrack.fixed.format import Format


@dataclass(frozen=True)
class Size:
    """A build parameter."""

    name: str
    value: int
    low: int
    high: int
    meaning: str

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "value", checks.integer(self.name, self.value, self.low, self.high)
        )


SHORT_STAGES = Size("short_stages", 0, 0, 1, "1 for more and shorter stages, for a slow fabric")


class Formats:
    """All that a build of a core fixes. Each format is an attribute: `formats.innovation`.

    An entry that a core gained after its first release is `unhashed` while it has its default. So
    the digest in a stored file, or in a bitstream, stays right.
    """

    def __init__(
        self,
        core: str,
        formats: Iterable[Format],
        sizes: Iterable[Size],
        unhashed: Iterable[Format | Size] = (),
    ) -> None:
        self.core, self._unhashed = core, tuple(unhashed)
        self._formats = {format.name: format for format in formats}
        self.sizes = {size.name: size for size in sizes}
        vars(self).update(self._formats)

    @classmethod
    def from_table(
        cls, core: str, rows: Iterable[tuple[str, str, str, str]], sizes: Iterable[Size]
    ) -> "Formats":
        """Each row is a name, a type such as `s18/14`, a rounding and a meaning."""
        formats = (
            Format.parse(name, f"fxp-{dtype}", rounding=rounding, meaning=meaning)
            for name, dtype, rounding, meaning in rows
        )
        return cls(core, formats, sizes)

    def __getattr__(self, name: str) -> Format:
        raise AttributeError(name)  # only reached for a name that the table lacks

    def __iter__(self) -> Iterator[Format]:
        return iter(self._formats.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formats) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"Formats({self._identity!r})"

    def size(self, name: str) -> int:
        return self.sizes[name].value

    @property
    def digest(self) -> int:
        """The 32-bit hash that a core shows in its `formats_hash` register."""
        return zlib.crc32(self._identity.encode())

    def replace(self, /, **changes: Any) -> "Formats":
        """A copy with some entries changed.

        A size takes an integer. A format takes a string such as `"fxp-s16/12"`, or a mapping
        with any of `dtype`, `rounding` and `overflow`.
        """
        formats, sizes = dict(self._formats), dict(self.sizes)
        for name, change in changes.items():
            if name in sizes:
                sizes[name] = replace(sizes[name], value=change)
            elif name in formats:
                formats[name] = _changed(formats[name], change)
            else:
                near = difflib.get_close_matches(name, [*formats, *sizes], 1)
                hint = f": did you mean {near[0]}?" if near else "."
                shown = name if name.isprintable() else repr(name)
                raise InputError(f"The {self.core} core has no format or size named {shown}{hint}")
        return Formats(self.core, formats.values(), sizes.values(), self._unhashed)

    def extended(self, later: "Formats") -> "Formats":
        """With the entries of a later release."""
        sizes = (*self.sizes.values(), *later.sizes.values())
        unhashed = (*self._unhashed, *later, *later.sizes.values())
        return Formats(self.core, (*self, *later), sizes, unhashed)

    @cached_property
    def _identity(self) -> str:
        hashed = (f for f in self if f not in self._unhashed)
        formats = (f"{f.name} {f.dtype} {f.rounding} {f.overflow}" for f in hashed)
        sizes = (f"{s.name} {s.value}" for s in self.sizes.values() if s not in self._unhashed)
        return "\n".join([self.core, *sorted(formats), *sorted(sizes)])


def _changed(old: Format, change: Any) -> Format:
    fields = {"dtype": old.dtype, "rounding": old.rounding, "overflow": old.overflow}
    for key, value in (change if isinstance(change, Mapping) else {"dtype": change}).items():
        fields[checks.one_of(f"A key of {old.name}", key, fields)] = value
    new = Format.parse(old.name, **fields, meaning=old.meaning)
    if new.signed != old.signed:
        raise InputError(f"{old.name} must be {'signed' if old.signed else 'unsigned'}.")
    return new
