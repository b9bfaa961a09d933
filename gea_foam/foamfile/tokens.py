"""Private: cuts a file into tokens, with their lines."""

import math
import re
from typing import Literal, NamedTuple

from gea_foam.errors import InputError, Location
from gea_foam.foamfile import limits
from gea_foam.foamfile.text import Source, decode
from gea_foam.foamfile.values import NUMBER, Code, Quoted, Value, to_number

Kind = Literal[
    "number", "word", "string", "code", "macro", "directive", "units",
    "(", ")", "{", "}", ";", "end",
]  # fmt: skip

COMMENT = rb"//[^\r\n]*+|/\*(?s:.*?)\*/"
# No-break and zero-width spaces, and marks left by joining files, are blanks too.
_ODD_BLANK = rb"\xc2\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe3\x80\x80|\xef\xbb\xbf|\xa0"
_BLANKS = re.compile(rb"(?:[\s\x1a]++|%s|%s)*+" % (_ODD_BLANK, COMMENT))
_LETTERS = rb'[^\x00-\x20"\';{}()\[\]/\x7f-\xff]++|/(?![/*])|(?!%s)[\x80-\xff][\x80-\xbf]*+'
_WORD = re.compile(rb"(?:%s)*+" % (_LETTERS % _ODD_BLANK))
_NUMBER = re.compile(NUMBER.encode())
_DECIMAL_COMMA = re.compile(rb"[-+]?[\d.]*+,\d")
_STRING = re.compile(rb'"((?:[^"\\\r\n]++|\\\r\n|\\(?s:.))*+)"')
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_UNITS = re.compile(rb"\[([^\[\];]*+)\]")
_DIRECTIVE = re.compile(rb"#[ \t]*(\w+)")
_TYPOGRAPHIC = {"−": "-", "–": "-", "“": '"', "”": '"', "„": '"', "‘": '"', "；": ";"}
CUT_OFF = "If the file was cut off, copy or write it again."


class Token(NamedTuple):
    kind: Kind
    value: Value
    start: int
    end: int
    line: int


class Scanner:
    """Hands out tokens one at a time, so that the parser can take long lists as raw bytes."""

    def __init__(self, source: Source) -> None:
        self.name, self.data = source.name, source.data
        self.position = 0
        self._newline = b"\n" if b"\n" in self.data else b"\r"
        self._line, self._counted_to = 1, 0
        self._ahead: Token | None = None
        self._count = 0
        self._plain_until = 0

    def peek(self) -> Token:
        if self._ahead is None:
            self._ahead = self._scan()
        return self._ahead

    def take(self) -> Token:
        token = self.peek()
        self.move_to(token.end)
        return token

    def move_to(self, position: int) -> None:
        self.position, self._ahead = position, None

    def line_at(self, position: int) -> int:
        if position >= self._counted_to:
            self._line += self.data.count(self._newline, self._counted_to, position)
        else:
            self._line -= self.data.count(self._newline, position, self._counted_to)
        self._counted_to = position
        return self._line

    def indent_at(self, position: int) -> int:
        """The indentation of the line that holds a position, as far as a screen shows it."""
        line = self.data[max(position - 200, 0) : position].rpartition(self._newline)[2]
        line = line.expandtabs(4)
        return len(line) - len(line.lstrip())

    def error(self, cause: str, position: int, fix: str = "") -> InputError:
        return InputError(cause, Location(self.name, self.line_at(position)), fix)

    def skip_blanks(self, position: int) -> int:
        return _end_of(_BLANKS, self.data, position)

    def enclosed(self, start: int, pair: bytes) -> str:
        """Take the raw text between the bracket at `start` and its partner."""
        depth = 0
        for match in re.compile(b"[%s]" % re.escape(pair)).finditer(self.data, start):
            depth += 1 if match[0] == pair[:1] else -1
            if depth == 0:
                self.move_to(match.end())
                return decode(self.data[start + 1 : match.start()])
        raise self.unclosed(chr(pair[0]), chr(pair[1]), start)

    def unclosed(self, opening: str, closing: str, start: int) -> InputError:
        cause = f"the '{opening}' opened here is never closed"
        return self.error(cause, start, f"Add the missing '{closing}'. {CUT_OFF}")

    def _scan(self) -> Token:
        start = self.skip_blanks(self.position)
        self._count += 1
        if self._count > limits.TOKENS:
            raise self.error(f"the file has more than the limit of {limits.TOKENS:,} tokens", start)
        kind, value, end = self._read(start)
        return Token(kind, value, start, end, self.line_at(start))

    def _read(self, start: int) -> tuple[Kind, Value, int]:
        data = self.data
        first, pair = data[start : start + 1], data[start : start + 2]
        if not first:
            return "end", "the end of the file", start
        if first in b"(){};":
            return first.decode(), first.decode(), start + 1  # type: ignore[return-value]
        if first == b'"':
            return self._string(start)
        if first == b"[":
            if not (units := _UNITS.match(data, start)):
                raise self.unclosed("[", "]", start)
            return "units", decode(re.sub(COMMENT, b" ", units[1])), units.end()
        if pair == b"/*":
            raise self.unclosed("/*", "*/", start)
        if pair == b"#{":
            if (end := data.find(b"#}", start + 2)) < 0:
                raise self.unclosed("#{", "#}", start)
            return "code", Code(decode(data[start + 2 : end])), end + 2
        if pair == b"${":
            before = self.position
            text = self.enclosed(start + 1, b"{}")
            end, self.position = self.position, before
            return "macro", f"${{{text}}}", end
        if first == b"#" and (directive := _DIRECTIVE.match(data, start)):
            return "directive", f"#{directive[1].decode()}", directive.end()
        return self._word_or_number(start)

    def _string(self, start: int) -> tuple[Kind, Value, int]:
        if not (match := _STRING.match(self.data, start)):
            raise self.unclosed('"', '"', start)
        # As in OpenFOAM, a backslash escapes only a quote or a line end.
        text = _ESCAPE.sub(lambda m: m[1] if m[1] in '"\n' else m[0], decode(match[1]))
        return "string", Quoted(text), match.end()

    def _word_or_number(self, start: int) -> tuple[Kind, Value, int]:
        end = _end_of(_WORD, self.data, start)
        if _NUMBER.fullmatch(self.data, start, end):
            text = self.data[start:end].decode()
            if not math.isfinite(number := to_number(text)):
                raise self.error(f"the number {text[:40]} is too large", start)
            return "number", number, end
        self._refuse_foreign_spelling(start, end)
        end = self._with_arguments(end)
        word = decode(self.data[start:end])
        return "macro" if word.startswith("$") else "word", word, end

    def _refuse_foreign_spelling(self, start: int, end: int) -> None:
        text = decode(self.data[start : max(end, start + 1)][:60])
        if _DECIMAL_COMMA.match(self.data, start, end):
            fix = "Write decimals with a point, and separate the items of a list with spaces."
            raise self.error(f"'{text}' has a decimal comma", start, fix)
        if text == "," or (text.endswith(",") and _NUMBER.fullmatch(self.data, start, end - 1)):
            raise self.error("a comma is out of place", start, "Separate items with spaces.")
        for character in (text[0], text[-1]):
            if character in _TYPOGRAPHIC:
                fix = f"Type a plain {_TYPOGRAPHIC[character]} in its place."
                raise self.error(f"'{text}' has the typographic sign {character}", start, fix)
        if text == "'":
            raise self.error("a single quote is out of place", start, 'Write text as "text".')
        if text == "]":
            raise self.error("this ']' closes nothing", start, "Remove it, or add the '['.")
        if text.startswith("#"):
            raise self.error("'#' starts no directive", start, "Comments start with //.")
        if end == start:
            fix = "Binary data needs 'format binary;' in the header; else the file is damaged."
            raise self.error(f"the byte {self.data[start]:#04x} is not text", start, fix)

    def _with_arguments(self, end: int) -> int:
        """Extend a word over brackets that close within it, as those of div(phi,U) do."""
        depth, position = 0, end
        while position >= self._plain_until:
            bracket = self.data[position : position + 1]
            if bracket != b"(" and (bracket != b")" or depth == 0):
                if depth:  # Words inside this stretch need not search it again.
                    self._plain_until = position
                break
            depth += 1 if bracket == b"(" else -1
            position = _end_of(_WORD, self.data, position + 1)
            if depth == 0:
                end = position
        return end


def _end_of(pattern: re.Pattern[bytes], data: bytes, start: int) -> int:
    match = pattern.match(data, start)
    return match.end() if match else start
