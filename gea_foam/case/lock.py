"""One writer in a case at a time."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gea_foam.case.ledger import PRIVATE_FOLDER
from gea_foam.errors import GeaFoamError, notice


@contextmanager
def locked(case: Path) -> Iterator[None]:
    """Hold the case. The system drops the lock when its process dies, so none is ever stale."""
    path = case / PRIVATE_FOLDER / "lock"
    descriptor = _acquire(path)
    try:
        with suppress(OSError):
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} on {platform.node()}".encode())
        yield
    finally:
        with suppress(OSError):
            path.unlink()
            path.parent.rmdir()
        os.close(descriptor)


def _acquire(path: Path) -> int:
    case = path.parent.parent
    while True:
        try:
            path.parent.mkdir(exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        except OSError as error:
            if (
                isinstance(error, FileNotFoundError)
                and case.is_dir()
                and not path.parent.is_symlink()
            ):
                continue  # The last holder has just tidied the folder away.
            raise GeaFoamError(
                f"cannot write in the case {case}: {error.strerror}.\n"
                "  Copy the case to a place where you can write."
            ) from None
        if not _try_lock(descriptor):
            holder = os.read(descriptor, 200).decode(errors="replace") or "another process"
            os.close(descriptor)
            raise GeaFoamError(
                f"the case {case} is locked: a solver is already running in it ({holder}).\n"
                "  Wait for it, stop it, or work in a copy of the case."
            )
        # The last holder may have removed the file between our opening and locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        notice("this file system has no locks; take care to run one solver in the case at a time")
    return True
