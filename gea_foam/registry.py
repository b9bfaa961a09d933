"""Private: tables of the things that a case selects by name."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from gea_foam.errors import GeaFoamError, InputError, Location, suggest

T = TypeVar("T")
Item = TypeVar("Item")


class Registry(Mapping[str, T]):
    """Schemes, conditions, sources or diagnostics by name. Plug-ins add to it."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self._items: dict[str, T] = {}

    def register(self, *names: str) -> Callable[[Item], Item]:
        def add(item: Item) -> Item:
            for name in names:
                if name in self._items and _origin(self._items[name]) != _origin(item):
                    raise GeaFoamError(f"the {self.kind} '{name}' exists already; rename yours")
                self._items[name] = item  # type: ignore[assignment]
            return item

        return add

    def select(self, name: str, where: Location | None = None) -> T:
        if name not in self._items:
            raise InputError(f"unknown {self.kind} '{name}'", where, suggest(name, self._items))
        return self._items[name]

    def __getitem__(self, name: str) -> T:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


def _origin(item: object) -> tuple[object, object]:
    # Running a notebook cell again redefines its plug-in, which is no clash.
    return getattr(item, "__module__", None), getattr(item, "__qualname__", None)
