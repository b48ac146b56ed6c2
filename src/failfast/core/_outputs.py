"""Files at paths that a user names. failfast replaces only those that it wrote itself.

Beside its files it keeps a hidden list of their checksums. A file that is not on that list, or that
has been edited since, is someone else's.
"""

import hashlib
import os
import uuid
from pathlib import Path

from failfast.core._errors import FailfastError, InputError

WRITTEN = ".failfast-written"


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `write_output` would refuse. Call it before the work."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder, and a file is to be written there")
        if blocking := next((parent for parent in target.parents if parent.is_file()), None):
            raise InputError(f"cannot write {path}, since {blocking} is a file")
        if not is_replaceable(target):
            raise InputError(
                f"{path} would be overwritten, and it is not a file that failfast is known to "
                "have written: move it away, or choose another place"
            )
    except OSError as error:
        raise FailfastError(f"cannot write {path}: {error.strerror or error}") from error


def is_replaceable(path: Path) -> bool:
    """Whether nothing of anyone else's is lost if this file is replaced or deleted."""
    if not path.is_file() or not path.stat().st_size:
        return True
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() in _written(path.parent)


def write_output(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write a file whole or not at all, and never over one that failfast did not write."""
    check_output(path)
    data = content.encode() if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A pipe or a terminal.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise FailfastError(f"cannot write {path}: {error.strerror or error}") from error


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # The list comes first, so that a crash cannot leave a file of ours that is missing from it.
    if (digest := hashlib.sha256(data).hexdigest()) not in _written(path.parent):
        with (path.parent / WRITTEN).open("a", encoding="ascii") as file:
            file.write(f"{digest}\n")
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        with temporary.open("wb") as stream:
            stream.write(data)
            stream.flush()
            # Network file systems may report a full disk only now.
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _written(folder: Path) -> str:
    listed = folder / WRITTEN
    return listed.read_text(encoding="ascii", errors="replace") if listed.is_file() else ""
