"""Private: finds the entry that a $macro names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from gea_foam.foamfile.dictionary import Dictionary, Entry


@dataclass(frozen=True)
class Scope:
    """A dictionary that is being read, inside those that enclose it."""

    dictionary: Dictionary
    parent: "Scope | None" = None
    # The keywords that lead here from the top; None inside a list.
    path: tuple[str, ...] | None = ()

    def outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.parent

    def inside(self, dictionary: Dictionary, key: str | None) -> "Scope":
        path = None if key is None or self.path is None else (*self.path, key)
        return Scope(dictionary, self, path)

    def find(self, name: str, patterns: bool) -> Entry | None:
        """The entry of a plain name, a dotted path (`:a.b`, `..a`) or a slashed one (`../a`)."""
        scopes = list(self.outwards())
        if name.startswith((":", "^", "!", "/")):
            return self._descend(scopes[-1], name[1:], patterns)
        if match := re.match(r"(?:\.\.?/)+|\.+", name):
            steps = match[0].count("../") if "/" in match[0] else len(match[0]) - 1
            # To OpenFOAM a dictionary inside a list is no level of its own.
            levels = [scope for scope in scopes if scope.path is not None]
            starts = levels[steps : steps + 1] + scopes[steps : steps + 1]
            scopes, name = starts, name[match.end() :]
        return next(filter(None, (self._descend(s, name, patterns) for s in scopes)), None)

    def _descend(self, start: "Scope", path: str, patterns: bool) -> Entry | None:
        dictionary = start.dictionary
        while not (entry := dictionary.find(path, patterns and "/" not in path)):
            # A keyword may hold dots itself, as alpha.water does.
            for separator in re.finditer("/" if "/" in path else r"\.", path):
                inner = self._child(dictionary, path[: separator.start()], patterns)
                if inner is not None:
                    dictionary, path = inner, path[separator.end() :]
                    break
            else:
                return None
        dictionary.variables.add(entry.key)
        return entry

    def _child(self, parent: Dictionary, key: str, patterns: bool) -> Dictionary | None:
        if entry := parent.find(key, patterns):
            parent.variables.add(entry.key)
            return entry.dictionary
        # A dictionary joins its parent only at its closing brace.
        for scope in self.outwards():
            if scope.parent and scope.parent.dictionary is parent and scope.dictionary.name == key:
                return scope.dictionary
        return None
