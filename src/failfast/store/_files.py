"""Files that are either whole or absent."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from failfast.core import FailfastError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary name for a file or folder, which becomes `path` if all goes well."""
    temporary = _beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if temporary.is_dir():
            _replace_folder(temporary, path)
        else:
            with temporary.open("rb") as file:
                # Network file systems may report a full disk only now.
                os.fsync(file.fileno())
            temporary.replace(path)
    except OSError as error:
        raise FailfastError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        _remove(temporary)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def link(source: Path, path: Path) -> None:
    """Give a file a second name, or copy it where the file system has no hard links."""
    with replacing(path) as temporary:
        try:
            temporary.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, temporary)
        # Snakemake wants an output to be younger than its job.
        temporary.touch()


def _replace_folder(new: Path, path: Path) -> None:
    # A rename cannot land on a folder with files in it.
    old = _beside(path)
    if path.exists():
        path.rename(old)
    new.rename(path)
    _remove(old)


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.tmp")


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        path.unlink()
