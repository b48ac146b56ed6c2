"""Which jobs are running. A lock says so, since the system frees it however its holder ends."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from failfast.core import FailfastError

FAILURE_FILE = "failure.txt"
_LOCK = "lock"


@contextmanager
def claim(scratch: Path) -> Iterator[None]:
    """Wait until no twin of this job runs, so that a job started twice does its work once."""
    try:
        scratch.mkdir(parents=True, exist_ok=True)
        lock = (scratch / _LOCK).open("ab")
    except OSError as error:
        raise FailfastError(f"cannot write {scratch / _LOCK}: {error.strerror}") from error
    with lock:
        # On a file system without locks twins both work, and write the same shard.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def is_claimed(scratch: Path) -> bool:
    try:
        with (scratch / _LOCK).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
