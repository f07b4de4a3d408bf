"""Keeps two commands from writing the same output at once."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError
from .files import writing


class InUse(InputError):
    """Another process holds the lock."""


@contextmanager
def locked(file: Path, busy: str) -> Iterator[None]:
    """Hold `file` as a lock, or raise `InUse(busy)`. The system frees it if the process dies."""
    with writing(file.parent):
        descriptor = _acquire(file, busy)
    try:
        yield
    finally:
        with suppress(OSError):
            file.unlink()
        os.close(descriptor)


def _acquire(file: Path, busy: str) -> int:
    while True:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:  # any other error means a file system without locks
            if error.errno in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                raise InUse(busy) from None
        with suppress(FileNotFoundError):  # its last holder may have removed it meanwhile
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
