"""Private: the errors and notices that users see. `gea_foam` exports the error classes."""

import difflib
import importlib
import logging
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

logger = logging.getLogger("gea_foam")


class Location(NamedTuple):
    """A place in a user's file."""

    file: Path | str
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else str(self.file)


class GeaFoamError(Exception):
    """A failure that the user can mend. Commands print it without a traceback."""


class InputError(GeaFoamError):
    """Something is wrong in a case: where, why, and how to mend it."""

    def __init__(self, cause: str, where: Location | None = None, fix: str = "") -> None:
        super().__init__(cause, where, fix)
        self.cause, self.where, self.fix = cause, where, fix

    def __str__(self) -> str:
        text = f"{self.where}: {self.cause}" if self.where else self.cause
        return f"{text}\n  {self.fix}" if self.fix else text


class DivergedError(GeaFoamError):
    """The solution has stopped being physical."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a misspelt word: the nearest choice, then all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    guess = f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    return f"{guess}Valid choices: {', '.join(sorted(by_lower_case.values(), key=str.lower))}."


def notice(text: str, where: Location | None = None) -> None:
    """Tell the user, in one line, of something that does not stop the run."""
    logger.info(f"{where}: {text}" if where else text)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GeaFoamError(
            f"this needs the package '{module}', which did not import ({error}).\n"
            f"  Install it with: pip install 'gea_foam[{extra}]'"
        ) from None
