"""Files that are either whole or absent."""

import fcntl
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from failfast.core import FailfastError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary name for a file, which becomes `path` if all goes well."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        flush(temporary)
        temporary.replace(path)
    except OSError as error:
        raise FailfastError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def link(source: Path, path: Path) -> None:
    """Give a file a second name, or copy it where the file system has no hard links."""
    with replacing(path) as temporary:
        link_or_copy(source, temporary)
        # Snakemake wants an output to be younger than its job.
        temporary.touch()


def link_or_copy(source: str | Path, path: str | Path) -> None:
    try:
        os.link(source, path)
    except OSError:
        shutil.copyfile(source, path)


def flush(path: Path) -> None:
    """Network file systems may report a full disk only now."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


@contextmanager
def locked(path: Path, *, shared: bool = False) -> Iterator[None]:
    """Wait for the hidden lock beside a path. It ends with the process, however that ends."""
    lock = path.with_name(f".{path.name}.lock")
    with ExitStack() as stack:
        # A reader may be unable to write here, and some file systems have no locks.
        with suppress(OSError):
            file = stack.enter_context(lock.open("rb" if shared else "ab"))
            fcntl.flock(file, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        yield
