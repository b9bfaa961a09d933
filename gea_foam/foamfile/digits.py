"""Private: arrays as ASCII text, a row to a line."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray


def format_rows(values: NDArray[Any], precision: int) -> Iterator[bytes]:
    number = "%d" if values.dtype.kind in "iub" else f"%.{precision}g"
    row = f"{number}\n" if values.ndim == 1 else f"({' '.join([number] * values.shape[1])})\n"
    for start in range(0, len(values), 16384):
        chunk = values[start : start + 16384]
        yield (row * len(chunk) % tuple(chunk.ravel().tolist())).encode()


def format_faces(offsets: NDArray[Any], labels: NDArray[Any]) -> Iterator[bytes]:
    for start, end in zip(offsets[:-1].tolist(), offsets[1:].tolist(), strict=True):
        yield f"{end - start}({' '.join(map(str, labels[start:end].tolist()))})\n".encode()
