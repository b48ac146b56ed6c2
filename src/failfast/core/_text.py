"""The one place that decodes users' text files."""

import codecs
import os
import stat
from pathlib import Path

from failfast.core._errors import InputError

MAX_FILE_BYTES = 500_000_000
"""A judgement: a file is read whole, and parsing it takes several times its size in memory."""

# The UTF-32 marks come first, since one of them begins with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """A UTF-8, UTF-16 or UTF-32 file, without its byte-order mark and with `\\n` line ends.

    What follows the character `comment` on a line may be in a legacy code page, since nothing
    depends on it. Elsewhere such bytes are refused, not guessed at.
    """
    data = read_bytes(path)
    try:
        text = data.decode(_encoding(data), errors="surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not valid {error.encoding} text: {error.reason}") from None
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    if text.isascii():
        return text
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            (line.partition(comment)[0] if comment else line).encode()
        except UnicodeEncodeError:
            raise InputError(f"{path}, line {number}: not UTF-8; save the file as UTF-8") from None
    return text.encode(errors="replace").decode()


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte of its first character.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
