"""Private: arithmetic from a case file, evaluated on numpy arrays and never run as code."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, suggest
from gea_foam.foamfile import limits


class Operation(NamedTuple):
    apply: Callable[..., Any]
    # None stands for two or more.
    arity: int | None


def _truth(test: Callable[..., Any], arity: int = 2) -> Operation:
    """A test whose result is 0 or 1, so that it can be used in arithmetic."""
    return Operation(lambda *values: test(*values) * 1.0, arity)


_OF_ONE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "cbrt")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "sign", "abs")},
    "mag": np.abs,
    "sqr": np.square,
    "magSqr": np.square,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "round": lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x),
    "degToRad": np.radians,
    "radToDeg": np.degrees,
    "pos": lambda x: (x > 0) * 1.0,
    "pos0": lambda x: (x >= 0) * 1.0,
    "neg": lambda x: (x < 0) * 1.0,
    "neg0": lambda x: (x <= 0) * 1.0,
}
FUNCTIONS = {
    **{name: Operation(function, 1) for name, function in _OF_ONE.items()},
    "pi": Operation(lambda: math.pi, 0),
    "pow": Operation(np.float_power, 2),
    "atan2": Operation(np.arctan2, 2),
    "hypot": Operation(np.hypot, 2),
    "min": Operation(lambda *values: reduce(np.minimum, values), None),
    "max": Operation(lambda *values: reduce(np.maximum, values), None),
    "where": Operation(np.where, 3),
}
OPERATORS = {
    "?": FUNCTIONS["where"],
    "||": _truth(np.logical_or),
    "&&": _truth(np.logical_and),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "+": Operation(np.add, 2),
    "-": Operation(np.subtract, 2),
    "*": Operation(np.multiply, 2),
    "/": Operation(np.divide, 2),
    "%": Operation(np.fmod, 2),
    "^": FUNCTIONS["pow"],
    "**": FUNCTIONS["pow"],
}
_PREFIXES = {
    "-": Operation(np.negative, 1),
    "+": Operation(np.positive, 1),
    "!": _truth(np.logical_not, 1),
}
# From the loosest to the tightest.
_LEVELS = ("?", "||", "&&", "== !=", "< <= > >=", "+ -", "* / % &", "prefix", "^ **")
_BINDING = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_TOKEN = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.?[^\W\d]\w*|\*\*|&&|\|\||[<>=!]=|\S"
)
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


class Language(NamedTuple):
    """The operators, functions and named numbers that a formula may use."""

    operations: Mapping[str, Operation] = {**OPERATORS, **FUNCTIONS}
    constants: Mapping[str, float] = {"pi": math.pi}
    number: Callable[[str], Any] = float


def compile_formula(
    text: str, variables: Iterable[str], where: Location | None = None
) -> Callable[..., Floats]:
    """A function of the variables, given in order or by name, that works on arrays.

    Its result has the shape of its arguments. One that is not finite raises an InputError.
    """
    names = tuple(variables)
    formula = Formula(text, names, where, Language())

    def evaluate(*ordered: Any, **named: Any) -> Floats:
        given = {**dict(zip(names, ordered, strict=False)), **named}
        arrays = {name: np.asarray(value, np.float64) for name, value in given.items()}
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        result = np.array(np.broadcast_to(formula.evaluate(arrays), shape), np.float64)
        if not (finite := np.isfinite(result)).all():
            at = {n: np.broadcast_to(a, shape).flat[finite.argmin()] for n, a in arrays.items()}
            place = ", ".join(f"{name} = {value:g}" for name, value in at.items())
            raise formula.error(f"has no finite value at {place}" if at else "has no finite value")
        return result

    return evaluate


class Formula:
    """A formula as a list of steps for a stack, found by precedence climbing."""

    def __init__(
        self, text: str, variables: tuple[str, ...], where: Location | None, language: Language
    ) -> None:
        self.text, self.variables, self.where, self.language = text, variables, where, language
        if len(text) > limits.FORMULA_LENGTH:
            raise self.error(f"is longer than the limit of {limits.FORMULA_LENGTH:,} characters")
        self._tokens = ["", *reversed(_TOKEN.findall(_COMMENT.sub(" ", text)))]
        self._steps: list[Any] = []
        self._expression(0, 0)
        self._expect("")

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, Operation):
                    first = len(stack) - (step.arity or 0)
                    stack[first:] = [step.apply(*stack[first:])]
                else:
                    stack.append(values[step] if isinstance(step, str) else step)
        return stack[0]

    def error(self, cause: str, fix: str = "") -> InputError:
        text = " ".join(self.text.split())
        shown = text if len(text) <= 80 else f"{text[:77]}..."
        return InputError(f"the formula '{shown}' {cause}", self.where, fix)

    def _accept(self, token: str) -> bool:
        found = self._tokens[-1] == token
        if found:
            self._tokens.pop()
        return found

    def _expect(self, wanted: str) -> None:
        if not self._accept(wanted):
            raise self._misplaced(f"'{wanted}'" if wanted else "an operator such as *")

    def _misplaced(self, wanted: str) -> InputError:
        token = self._tokens[-1]
        if token == ",":
            return self.error("has a decimal comma or a stray one", "Write decimals with a point.")
        return self.error(f"has '{token}' in place of {wanted}" if token else f"lacks {wanted}")

    def _expression(self, level: int, depth: int) -> None:
        if depth > limits.NESTING:
            raise self.error(f"nests deeper than the limit of {limits.NESTING} levels")
        self._operand(depth + 1)
        operations = self.language.operations
        while (sign := self._tokens[-1]) in operations and _BINDING.get(sign, -1) >= level:
            self._tokens.pop()
            if sign == "?":
                self._expression(0, depth + 1)
                self._expect(":")
            from_right = sign in ("?", "^", "**")
            self._expression(_BINDING[sign] + (not from_right), depth + 1)
            self._steps.append(operations[sign])

    def _operand(self, depth: int) -> None:
        token = self._tokens[-1]
        if token in _PREFIXES:
            self._tokens.pop()
            self._expression(_BINDING["prefix"], depth)
            self._steps.append(_PREFIXES[token])
        elif self._accept("("):
            self._expression(0, depth)
            self._expect(")")
        elif re.match(r"\.?[0-9]", token):
            self._steps.append(self.language.number(self._tokens.pop()))
        elif token.isidentifier():
            self._name(self._tokens.pop(), depth)
        else:
            raise self._misplaced("a value")
        while self._tokens[-1].startswith(".") and self._tokens[-1] in self.language.operations:
            self._steps.append(self.language.operations[self._tokens.pop()])
            self._expect("(")
            self._expect(")")

    def _name(self, name: str, depth: int) -> None:
        if self._accept("("):
            self._call(name, depth)
        elif name in self.variables:
            self._steps.append(name)
        elif name in self.language.constants:
            self._steps.append(self.language.constants[name])
        else:
            known = (*self.variables, *self.language.constants)
            raise self.error(f"uses the unknown name '{name}'", suggest(name, known))

    def _call(self, name: str, depth: int) -> None:
        if name not in self.language.operations:
            known = filter(str.isidentifier, self.language.operations)
            raise self.error(f"uses the unknown function '{name}'", suggest(name, known))
        function, arity = self.language.operations[name]
        count = 0
        while not self._accept(")"):
            if count and not self._accept(","):
                raise self._misplaced("')'")
            self._expression(0, depth)
            count += 1
        if count != arity and (arity is not None or count < 2):
            wanted = "2 or more" if arity is None else arity
            raise self.error(f"gives '{name}' {count} arguments, but it takes {wanted}")
        self._steps.append(Operation(function, count))
