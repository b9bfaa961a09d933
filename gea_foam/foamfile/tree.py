"""Private: a file as it was written, before macros and directives are expanded."""

from dataclasses import dataclass
from typing import Any

# A number, word, string or array as it stands, or one of the classes below.
Item = Any


@dataclass(frozen=True)
class Macro:
    """`$name`: a value among items, or a dictionary to merge among entries."""

    text: str
    line: int


@dataclass(frozen=True)
class Units:
    """`[...]`"""

    text: str
    line: int


@dataclass(frozen=True)
class Group:
    """`(...)`, with the whole number before it if that may be its size."""

    items: list[Item]
    line: int
    size: int | None = None
    # Whether the number can be nothing else, so that a mismatch is an error.
    surely_sized: bool = False
    # Whether it stands where only a size is usual.
    leads_entry: bool = False


@dataclass(frozen=True)
class Repeat:
    """`size{item}`"""

    size: int
    item: Item
    line: int


@dataclass(frozen=True)
class Directive:
    """`#name arguments`"""

    name: str
    arguments: list[Item]
    line: int


@dataclass(frozen=True)
class Block:
    """`{...}` or a whole file. `end` is the offset of the closing brace."""

    statements: list["Statement"]
    line: int
    end: int


@dataclass(frozen=True)
class Assignment:
    """`key items;` or `key {...}`, with the offsets of the value in the file."""

    key: str | Macro
    items: list[Item]
    line: int
    value_span: tuple[int, int]
    run_on: tuple[tuple[str, int], ...] = ()
    # The directive before the key that says how to treat an earlier entry, such as #default.
    mode: str | None = None

    @property
    def block(self) -> Block | None:
        lone = self.items[0] if len(self.items) == 1 else None
        return lone if isinstance(lone, Block) else None


@dataclass(frozen=True)
class Conditional:
    """#if or #ifeq, any #elif and #else, each with the statements that it guards."""

    branches: list[tuple[Directive, list["Statement"]]]
    line: int


@dataclass(frozen=True)
class Body:
    """A list without a keyword, as in the files of a mesh."""

    items: list[Item]
    line: int


Statement = Assignment | Macro | Directive | Conditional | Body
