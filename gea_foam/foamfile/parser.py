"""Private: builds the tree of a file from its tokens."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gea_foam.errors import InputError, Location, suggest
from gea_foam.foamfile import bulk, limits
from gea_foam.foamfile.dictionary import missing_semicolon
from gea_foam.foamfile.header import COMPONENTS, Header, find_header
from gea_foam.foamfile.sizes import wrong_size
from gea_foam.foamfile.text import Source, decode
from gea_foam.foamfile.tokens import CUT_OFF, Scanner, Token
from gea_foam.foamfile.tree import (
    Assignment,
    Block,
    Body,
    Conditional,
    Directive,
    Group,
    Item,
    Macro,
    Repeat,
    Statement,
    Units,
)
from gea_foam.foamfile.values import Code

INCLUDES = ("#include", "#includeIfPresent", "#sinclude", "#includeEtc", "#sincludeEtc")
MODES = ("#default", "#merge", "#overwrite", "#warn", "#error")
_ARGUMENT_COUNTS = {
    **dict.fromkeys((*INCLUDES, "#includeFunc", "#remove", "#inputMode", "#message"), 1),
    **dict.fromkeys(("#eval", "#calc", "#codeStream", "#if", "#elif"), 1),
    **dict.fromkeys((*MODES, "#else", "#endif"), 0),
    "#ifeq": 2,
}
_BRANCH_ENDS = ("#elif", "#else", "#endif")
_FUNCTION_NAME = re.compile(rb"([\w.:+-]+)[ \t]*")


def parse_file(source: Source, depth: int = 0) -> Block:
    parser = _Parser(source, depth)
    statements = parser.statements(top=True)
    parser.expect_end()
    return Block(statements, 1, len(source.data))


def parse_items(source: Source, depth: int = 0) -> list[Item]:
    """Text that holds a value alone, with or without a semicolon."""
    parser = _Parser(source, depth)
    items, _ = parser.items(in_entry=True)
    while parser.scanner.peek().kind == ";":
        parser.scanner.take()
    parser.expect_end()
    return items


class _Parser:
    def __init__(self, source: Source, depth: int) -> None:
        self.scanner = Scanner(source)
        self.depth = depth
        self.header = Header()
        # The first '{' whose '}' stands further left: the likely one if any is left open.
        self.suspect_brace: Token | None = None

    def where(self, line: int) -> Location:
        return Location(self.scanner.name, line)

    def unexpected(self, token: Token, wanted: str) -> InputError:
        if token.kind == "end":
            cause = f"the file ends where {wanted} should follow"
            return self.scanner.error(cause, self.scanner.position, CUT_OFF)
        return self.scanner.error(f"expected {wanted}, found '{token.value}'", token.start)

    def expect_end(self) -> None:
        token = self.scanner.peek()
        if token.kind in (")", "}") or token.kind == "directive":
            fix = "Remove it, or add the opening that it belongs to."
            raise self.scanner.error(f"this '{token.value}' closes nothing", token.start, fix)
        if token.kind != "end":
            raise self.unexpected(token, "nothing more")

    @contextmanager
    def nested(self, opening: Token) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.NESTING:
            cause = f"the nesting is deeper than the limit of {limits.NESTING} levels"
            raise self.scanner.error(cause, opening.start)
        yield
        self.depth -= 1

    def statements(self, top: bool = False) -> list[Statement]:
        found: list[Statement] = []
        while (token := self.scanner.peek()).kind not in ("}", ")", "end"):
            if token.kind == "directive" and token.value in _BRANCH_ENDS:
                break
            if token.kind == ";":
                self.scanner.take()
                continue
            found.append(statement := self.statement(top))
            if top:
                self.header = find_header([statement], self.scanner.name) or self.header
        return found

    def statement(self, top: bool) -> Statement:
        token = self.scanner.take()
        if token.kind == "directive":
            return self.directive_statement(token)
        if token.kind == "macro" and self.scanner.peek().kind != "{":
            return Macro(token.value, token.line)
        sized = _is_size(token) and self.scanner.peek().kind in ("(", "{", "end")
        if top and (token.kind == "(" or (sized and not self.names_block(token))):
            return Body(
                self.item_from(token, self.header.body_element, leads_entry=True), token.line
            )
        return self.assignment(token)

    def names_block(self, number: Token) -> bool:
        following = self.scanner.peek()
        return following.kind == "{" and following.start > number.end

    def assignment(self, token: Token) -> Assignment:
        scanner = self.scanner
        if token.kind == "{":
            fix = "Put a keyword before it, or remove a ';' that stands after the keyword."
            raise scanner.error("this is a block without a keyword", token.start, fix)
        if token.kind not in ("word", "string", "number", "macro"):
            raise self.unexpected(token, "a keyword")
        key = Macro(token.value, token.line) if token.kind == "macro" else token.value
        if token.kind == "number":
            key = scanner.data[token.start : token.end].decode()
        first = scanner.peek()
        if first.kind == "{":
            block = self.block(scanner.take())
            return Assignment(key, [block], token.line, (first.start, block.end + 1))
        items, run_on = self.items(in_entry=True)
        span = (min(first.start, scanner.position), scanner.position)
        last = scanner.take()
        if last.kind == ")":
            raise scanner.error("this ')' closes nothing", last.start, "Remove it, or add a '('.")
        if last.kind != ";":
            line = run_on[0][1] if run_on else scanner.line_at(span[1])
            error = missing_semicolon(str(token.value), self.where(line))
            fix = f"{error.fix} {CUT_OFF}" if last.kind == "end" else error.fix
            raise InputError(error.cause, error.where, fix)
        return Assignment(key, items, token.line, span, run_on)

    def block(self, opening: Token) -> Block:
        with self.nested(opening):
            statements = self.statements()
        closing = self.scanner.take()
        if closing.kind == "directive":
            raise self.scanner.error(f"this '{closing.value}' has no #if", closing.start)
        if closing.kind != "}":
            raise self.scanner.unclosed("{", "}", (self.suspect_brace or opening).start)
        indent = self.scanner.indent_at
        if self.suspect_brace is None and indent(closing.start) < indent(opening.start):
            self.suspect_brace = opening
        return Block(statements, opening.line, closing.start)

    def items(self, in_entry: bool) -> tuple[list[Item], tuple[tuple[str, int], ...]]:
        """Items up to a closing sign, and the words among them that begin a line."""
        scanner = self.scanner
        items: list[Item] = []
        run_on = []
        while (token := scanner.peek()).kind not in (";", ")", "}", "end"):
            if in_entry and items and token.kind in ("word", "string", "macro", "directive"):
                previous_line = scanner.line_at(scanner.position)
                if token.line > previous_line and not token.value.startswith("List<"):
                    run_on.append((str(token.value), previous_line))
            before = items[-1] if items and type(items[-1]) is str else ""
            announced = before.startswith("List<") or before == "nonuniform"
            leads_entry = in_entry and (not items or before != "")
            items += self.item(before[5:-1] if announced else None, leads_entry)
        return items, tuple(run_on)

    def item(self, element: str | None = None, leads_entry: bool = False) -> list[Item]:
        scanner = self.scanner
        begins_line = scanner.line_at(scanner.position) < scanner.peek().line
        return self.item_from(scanner.take(), element, leads_entry, begins_line)

    def item_from(
        self, token: Token, element: str | None, leads_entry: bool, begins_line: bool = False
    ) -> list[Item]:
        """The item that starts with a token. `element` is the declared type of a list."""
        if _is_size(token):
            return self.after_size(token, element, leads_entry, begins_line)
        match token.kind:
            case "(":
                return [self.group(token, None, element)]
            case "{":
                return [self.block(token)]
            case "macro":
                return [Macro(token.value, token.line)]
            case "units":
                return [Units(token.value, token.line)]
            case "directive":
                return [self.directive(token)]
            case ";" | ")" | "}" | "end":
                raise self.unexpected(token, "a value")
        return [token.value]

    def after_size(
        self, size: Token, element: str | None, leads_entry: bool, begins_line: bool
    ) -> list[Item]:
        """A whole number, which is a size if a list follows it as lists follow their sizes."""
        following = self.scanner.peek()
        touching = following.start == size.end
        if following.kind == "{" and (touching or element is not None):
            with self.nested(self.scanner.take()):
                (item, *more) = self.item()
            if more or self.scanner.peek().kind != "}":
                raise self.unexpected(self.scanner.peek(), "the '}' of size{value}")
            self.scanner.take()
            return [Repeat(size.value, item, size.line)]
        alone = begins_line and following.line > size.line
        if following.kind == "(" and (touching or alone or leads_entry or element is not None):
            group = self.group(self.scanner.take(), size.value, element)
            if isinstance(group, Group):
                sure = element is not None or (leads_entry and (touching or alone))
                group = replace(group, surely_sized=sure, leads_entry=leads_entry)
            return [group]
        # Binary files write an empty list as its size alone.
        return [Group([], size.line)] if element is not None and size.value == 0 else [size.value]

    def group(self, opening: Token, size: int | None, element: str | None) -> Item:
        scanner = self.scanner
        numeric = element in COMPONENTS or element == "face"
        if self.header.binary and size is not None and element in COMPONENTS:
            return bulk.read_binary(scanner, size, element, self.header.binary)
        if self.header.binary and element == "face":
            return Group(self.binary_faces(opening), opening.line, size)
        if numeric or (size or 0) >= limits.LONG_LIST:
            values = bulk.read_ascii(scanner, element if numeric else None)
            if values is not None:
                count = len(values.offsets) - 1 if isinstance(values, tuple) else len(values)
                if size in (None, count):
                    return values
                if numeric:
                    raise wrong_size(size, count, self.where(opening.line))
                scanner.move_to(opening.end)
        with self.nested(opening):
            items, _ = self.items(in_entry=False)
        if scanner.take().kind != ")":
            raise scanner.unclosed("(", ")", opening.start)
        return Group(items, opening.line, size)

    def binary_faces(self, opening: Token) -> list[Item]:
        faces = []
        while _is_size(self.scanner.peek()):
            faces += self.item("label")
        if self.scanner.take().kind != ")":
            raise self.scanner.unclosed("(", ")", opening.start)
        return faces

    def directive(self, token: Token) -> Directive:
        scanner, name = self.scanner, token.value
        if name not in _ARGUMENT_COUNTS:
            fix = f"Comments start with //. {suggest(name, _ARGUMENT_COUNTS)}"
            raise scanner.error(f"the directive '{name}' is not supported", token.start, fix)
        start = scanner.skip_blanks(token.end)
        if name in ("#eval", "#calc") and scanner.data[start : start + 1] == b"{":
            return Directive(name, [Code(scanner.enclosed(start, b"{}"))], token.line)
        if name == "#includeFunc" and (function := _FUNCTION_NAME.match(scanner.data, start)):
            scanner.move_to(function.end())
            has_arguments = scanner.data[function.end() : function.end() + 1] == b"("
            text = scanner.enclosed(function.end(), b"()") if has_arguments else ""
            return Directive(name, [f"{decode(function[1])}({text})"], token.line)
        with self.nested(token):
            arguments = [item for _ in range(_ARGUMENT_COUNTS[name]) for item in self.item()]
        return Directive(name, arguments, token.line)

    def directive_statement(self, token: Token) -> Statement:
        directive = self.directive(token)
        if directive.name in MODES:
            return replace(self.assignment(self.scanner.take()), mode=directive.name[1:])
        if directive.name not in ("#if", "#ifeq"):
            return directive
        branches = []
        while directive.name != "#endif":
            with self.nested(token):
                branches.append((directive, self.statements()))
            if self.scanner.peek().kind != "directive":
                raise self.scanner.unclosed(token.value, "#endif", token.start)
            directive = self.directive(self.scanner.take())
        return Conditional(branches, token.line)


def _is_size(token: Token) -> bool:
    return token.kind == "number" and isinstance(token.value, int) and token.value >= 0
