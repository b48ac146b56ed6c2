"""The one place that decodes users' text files."""

import os
import stat
from pathlib import Path

import webencodings

from failfast.core._errors import InputError

MAX_FILE_BYTES = 500_000_000
"""A judgement: a file is read whole, and parsing it takes several times its size in memory."""


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a regular file, or an InputError that says why not."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"cannot read {path}: it is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} has {status.st_size:,} bytes, above the limit of {MAX_FILE_BYTES:,}"
            )
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: str | os.PathLike[str], *, comment: str | None = None) -> str:
    """A UTF-8 file, or a UTF-16 one with its byte-order mark, with `\\n` line ends.

    What follows the character `comment` on a line may be in a legacy code page, since nothing
    depends on it. Elsewhere such bytes are refused, not guessed at.
    """
    text: str = webencodings.decode(read_bytes(path), "utf-8", errors="replace")[0]
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file in UTF-8; if it is text, save it as UTF-8")
    for number, line in enumerate([] if text.isascii() else text.split("\n"), start=1):
        if "\N{REPLACEMENT CHARACTER}" in (line.partition(comment)[0] if comment else line):
            raise InputError(f"{path}, line {number}: not UTF-8; save the file as UTF-8")
    return text
