"""Private: long lists of numbers, ASCII or binary, read by numpy in one go."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gea_foam.foamfile.header import COMPONENTS, BinaryLayout
from gea_foam.foamfile.tokens import COMMENT, CUT_OFF, Scanner
from gea_foam.foamfile.values import NUMBER, RaggedList

_DIGITS = rb"[0-9\s.eE+\-]"
_ROW = rb"\((?:%s++|%s)*+\)" % (_DIGITS, COMMENT)
_NUMBERS = re.compile(rb"(?:%s*+\(%s*+\)|%s++|%s|%s)*+" % (*[_DIGITS] * 3, COMMENT, _ROW))
_NOT_A_NUMBER = re.compile(
    rb"(?:[\s()]++|%s|%s(?![^\s()/]))*+([^\s()]*+)" % (COMMENT, NUMBER.encode())
)
_OPENING_TO_BLANK = bytes.maketrans(b"(", b" ")


def read_binary(scanner: Scanner, size: int, element: str, layout: BinaryLayout) -> NDArray[Any]:
    """The list whose '(' has just been taken."""
    start, width = scanner.position, COMPONENTS[element]
    dtype = np.dtype(layout.label if element == "label" else layout.scalar)
    end = start + size * width * dtype.itemsize
    if end >= len(scanner.data):
        cause = f"the binary list declares {size:,} items, but the file ends before they do"
        raise scanner.error(cause, start, CUT_OFF)
    if scanner.data[end] != ord(")"):
        raise scanner.error(
            f"the binary list does not end after the {size:,} items that it declares",
            start,
            "Check 'format' and 'arch' in the header. A text editor damages binary files.",
        )
    scanner.move_to(end + 1)
    stored = np.frombuffer(scanner.data, dtype, size * width, start)
    with np.errstate(invalid="ignore"):
        values = stored.astype(dtype.newbyteorder("=") if element == "label" else np.float64)
    return values.reshape(size, width) if width > 1 else values


def read_ascii(scanner: Scanner, element: str | None) -> NDArray[Any] | RaggedList | None:
    """The list whose '(' has just been taken, or None if it has to be read token by token.

    Where `element` says that only numbers can follow, anything else is refused here.
    """
    data, start = scanner.data, scanner.position
    match = _NUMBERS.match(data, start)
    end = match.end() if match else start
    if data[end : end + 1] == b")":
        text = data[start:end]
        if b"/" in text:
            text = re.sub(COMMENT, b" ", text)
        if (values := _parse(text, element)) is not None:
            scanner.move_to(end + 1)
            return values
    if element is not None:
        _refuse_non_number(scanner, start, end)
    return None


def _refuse_non_number(scanner: Scanner, start: int, end: int) -> None:
    match = _NOT_A_NUMBER.match(scanner.data, start)
    assert match is not None
    closed = scanner.data[end : end + 1] == b")"
    if (closed and match.start(1) > end) or match[1][:1] in (b"$", b"#") or match[1][:1] > b"~":
        return
    if match.end() == len(scanner.data) or match[1].startswith(b";"):
        raise scanner.unclosed("(", ")", start)
    scanner.move_to(match.start(1))
    token = scanner.peek()  # names a decimal comma or a stray byte itself
    cause = f"'{str(token.value)[:40]}' in this list is not a finite number"
    raise scanner.error(cause, token.start, "Correct it.")


def _parse(text: bytes, element: str | None) -> NDArray[Any] | RaggedList | None:
    whole = element != "scalar" and not any(sign in text for sign in (b".", b"e", b"E"))
    if b"(" not in text:
        values = _numbers(text, np.int64 if whole else np.float64)
        return values if values is not None and np.isfinite(values).all() else None
    if text.lstrip().startswith(b"("):
        return _rows(text)
    return _ragged(text) if element == "face" and whole and b"-" not in text else None


def _numbers(text: bytes, dtype: type) -> NDArray[Any] | None:
    if not text or text.isspace():
        return np.empty(0, dtype)
    # numpy reads a lone sign among whole numbers as part of the next one, or as zero.
    if dtype is np.int64 and (b"-" in text or b"+" in text) and re.search(rb"[-+](?!\d)", text):
        return None
    try:
        with warnings.catch_warnings(action="error"):
            values: NDArray[Any] = np.fromstring(text, dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        return None
    if dtype is np.int64 and max(int(values.max()), -int(values.min())) >= 10**18:
        return _numbers(text, np.float64)
    return values


def _rows(text: bytes) -> NDArray[Any] | None:
    """Rows of equal length, such as vectors. A NaN marks the end of each."""
    count = text.count(b"(")
    if re.search(rb"\)\s*+[^\s(]", text):
        return None
    values = _numbers(text.translate(_OPENING_TO_BLANK).replace(b")", b" nan "), np.float64)
    if values is None or values.size % count or values.size == count:
        return None
    rows = values.reshape(count, -1)[:, :-1]
    return rows.copy() if np.isfinite(rows).all() else None


def _ragged(text: bytes) -> RaggedList | None:
    """Lists of labels that each have their size in front. A -1 marks the end of each."""
    values = _numbers(text.translate(_OPENING_TO_BLANK).replace(b")", b" -1 "), np.int64)
    if values is None or values.dtype != np.int64 or values[-1] != -1:
        return None
    is_label = values >= 0
    ends = np.flatnonzero(~is_label)
    heads = np.concatenate(([0], ends[:-1] + 1))
    sizes = ends - heads - 1
    if sizes.min() < 0 or not np.array_equal(values[heads], sizes):
        return None
    is_label[heads] = False
    return RaggedList(np.concatenate(([0], np.cumsum(sizes))), values[is_label])
