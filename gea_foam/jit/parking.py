"""Private: large arrays that are seldom read wait in unnamed files, and not in memory."""

import contextlib
import mmap
import shutil
import sys
import tempfile
from typing import Any
from weakref import WeakSet

import numpy as np

SMALLEST = 1 << 20
"""Bytes. Less is not worth a file."""
ROOM = 10
"""An array takes no more than this part of what is free in the temporary folder."""
MOST_FILES = 100
"""Each stays open, and a process may open only so many."""

_mappings: WeakSet[mmap.mmap] = WeakSet()


def parked(array: Any) -> Any:
    """An equal array, which the system reads in when it is used; or, failing that, the same."""
    if array.nbytes < SMALLEST or len(_mappings) >= MOST_FILES or sys.platform != "linux":
        return array
    with contextlib.suppress(OSError), tempfile.TemporaryFile() as file:
        if shutil.disk_usage(tempfile.gettempdir()).free > ROOM * array.nbytes:
            file.write(np.ascontiguousarray(array).data)
            file.flush()
            _mappings.add(pages := mmap.mmap(file.fileno(), array.nbytes))
            return np.frombuffer(pages, array.dtype).reshape(array.shape)
    return array


def put_back() -> None:
    """Free the memory of what has been read in since."""
    for pages in list(_mappings):
        pages.madvise(mmap.MADV_DONTNEED)
