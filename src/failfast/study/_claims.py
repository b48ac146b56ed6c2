"""Which jobs are running. A lock says so, since the system frees it however its holder ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from failfast.core import FailfastError

FAILURE_FILE = "failure.txt"
_LOCK = "lock"


@contextmanager
def claim(scratch: Path) -> Iterator[None]:
    """Wait until no twin of this job runs, so that a job started twice does its work once."""
    while True:
        try:
            scratch.mkdir(parents=True, exist_ok=True)
            lock = (scratch / _LOCK).open("ab")
        except OSError as error:
            if isinstance(error, FileNotFoundError | FileExistsError) and _may_hold(scratch):
                continue
            raise FailfastError(f"cannot write {scratch / _LOCK}: {error.strerror}") from error
        with lock:
            # On a file system without locks twins both work, and write the same shard.
            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
                # The twin has finished, and removed the folder with its lock.
                if not os.fstat(lock.fileno()).st_nlink:
                    continue
            yield
            return


def _may_hold(scratch: Path) -> bool:
    """Whether the error can have come from a twin that was removing the folder."""
    return scratch.parent.is_dir() and (scratch.is_dir() or not os.path.lexists(scratch))


def is_claimed(scratch: Path) -> bool:
    try:
        with (scratch / _LOCK).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
