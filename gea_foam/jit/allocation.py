"""Private: memory for the solver's large arrays."""

import contextlib
import ctypes
import mmap
import sys
from typing import Any

import numpy as np

from gea_foam.jit.parking import put_back

_allocations = 0


def allocate(shape: int | tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Zeros that start on a cache line.

    Large arrays otherwise all start at the same place in a page, and a kernel that reads twenty
    of them side by side would have them evict one another from the first-level cache.
    """
    global _allocations
    _allocations += 1
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = _zeros(size + 4096)
    start = (_allocations * 5 * 64 - memory.ctypes.data) % 4096
    return memory[start : start + size].view(dtype).reshape(shape)


def _zeros(size: int) -> Any:
    """Large ones come straight from the system, which gives a page only when it is first used."""
    if size < 1 << 21 or sys.platform != "linux":
        return np.zeros(size, np.uint8)
    pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.uint8)


def release_freed_memory() -> None:
    """glibc keeps what set-up has freed, which would add a fifth to a run's memory."""
    put_back()
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def copy_aligned(items: tuple[Any, ...], dtype: Any = None) -> list[Any]:
    """The items, with each array among them moved to memory from `allocate`."""
    copies = {id(item): item for item in items}
    for key, item in copies.items():
        if isinstance(item, np.ndarray):
            copies[key] = allocate(item.shape, dtype or item.dtype)
            copies[key][...] = item
    return [copies[id(item)] for item in items]
