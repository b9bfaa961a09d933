"""Private: the regular expressions of quoted keywords, matched in polynomial time.

Python's own engine backtracks, so a key such as "(a*)*b" would hang it. Here each part of a
pattern maps a start position to the set of positions where it can end, and remembers the answer.
"""

import re
import warnings
from collections.abc import Callable, Iterable
from functools import cache, lru_cache

from gea_foam.foamfile import limits

Part = Callable[[str, int], frozenset[int]]

_POSIX_CLASSES = {
    "[:alpha:]": "a-zA-Z",
    "[:digit:]": "0-9",
    "[:alnum:]": "a-zA-Z0-9",
    "[:upper:]": "A-Z",
    "[:lower:]": "a-z",
    "[:space:]": r"\s",
    "[:xdigit:]": "0-9a-fA-F",
}
_ATOM = re.compile(r"\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*+\]|\\[^1-9]|[^\\\[*+?{]", re.DOTALL)
_OPENING = re.compile(r"\((?:\?[:=!])?")
_COUNT = re.compile(r"(?:([*+?])|\{(\d{1,3})(,?)(\d{0,3})\})\??")
_SPECIAL = re.compile(r"[.*+?|\\()\[\]{}^$]")
_MOST_NESTED = 16
_MANY = 10**9


def is_pattern(text: str) -> bool:
    return bool(_SPECIAL.search(text))


@lru_cache(maxsize=256)
def compile_pattern(pattern: str) -> Callable[[str], bool]:
    """A test of whether a whole name matches. A faulty pattern raises ValueError."""
    if len(pattern) > limits.PATTERN_LENGTH:
        raise ValueError(f"it is longer than the limit of {limits.PATTERN_LENGTH} characters")
    parser = _Parser(pattern)
    whole = parser.alternatives(0)
    if parser.position < len(parser.text):
        raise ValueError("a ')' closes nothing")
    return lambda name: len(name) in whole(name, 0)


class _Parser:
    def __init__(self, pattern: str) -> None:
        self.text = pattern.removeprefix("(?i)")
        self.flags = re.IGNORECASE if self.text != pattern else re.NOFLAG
        self.position = 0

    def take(self, expected: re.Pattern[str]) -> re.Match[str] | None:
        if match := expected.match(self.text, self.position):
            self.position = match.end()
        return match

    def alternatives(self, depth: int) -> Part:
        if depth > _MOST_NESTED:
            raise ValueError(f"its brackets nest deeper than the limit of {_MOST_NESTED}")
        choices: list[list[Part]] = [[]]
        while (character := self.text[self.position : self.position + 1]) not in ("", ")"):
            if character == "|":
                self.position += 1
                choices.append([])
            else:
                choices[-1].append(self.counted(self.atom(depth)))
        return _any_of(choices)

    def atom(self, depth: int) -> Part:
        if opening := self.take(_OPENING):
            inner = self.alternatives(depth + 1)
            if self.position == len(self.text):
                raise ValueError("a '(' is never closed")
            self.position += 1
            return _ahead(inner, opening[0] == "(?=") if opening[0][-1] in "=!" else inner
        if not (atom := self.take(_ATOM)):
            raise ValueError(f"'{self.text[self.position]}' is out of place")
        return _character(atom[0], self.flags)

    def counted(self, part: Part) -> Part:
        if not (count := self.take(_COUNT)):
            return part
        sign, least, comma, most = count.groups()
        if sign:
            return _repeated(part, int(sign == "+"), 1 if sign == "?" else _MANY)
        return _repeated(part, int(least), int(most or _MANY) if comma else int(least))


def _character(atom: str, flags: re.RegexFlag) -> Part:
    for name, members in _POSIX_CLASSES.items():
        atom = atom.replace(name, members)
    try:
        with warnings.catch_warnings(action="ignore"):
            match = re.compile(atom, flags).match
    except re.error as error:
        raise ValueError(error.msg) from None
    return lambda name, start: frozenset([found.end()] if (found := match(name, start)) else [])


def _advance(part: Part, name: str, starts: Iterable[int]) -> frozenset[int]:
    return frozenset().union(*(part(name, start) for start in starts))


def _ahead(part: Part, wanted: bool) -> Part:
    return lambda name, start: frozenset([start] if bool(part(name, start)) == wanted else [])


def _any_of(choices: list[list[Part]]) -> Part:
    @cache
    def ends(name: str, start: int) -> frozenset[int]:
        found: frozenset[int] = frozenset()
        for sequence in choices:
            reached = frozenset([start])
            for part in sequence:
                if not (reached := _advance(part, name, reached)):
                    break
            found |= reached
        return found

    return ends


def _repeated(part: Part, least: int, most: int) -> Part:
    @cache
    def ends(name: str, start: int) -> frozenset[int]:
        reached = frozenset([start])
        # Beyond one turn for each character, further turns can only match nothing.
        for _ in range(min(least, len(name) + 1)):
            reached = _advance(part, name, reached)
        fresh = reached
        for _ in range(most - least):
            if not (fresh := _advance(part, name, fresh) - reached):
                break
            reached |= fresh
        return reached

    return ends
