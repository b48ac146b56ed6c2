"""With --json, standard output holds one JSON object, whatever a decoder prints."""

import os
import sys
from typing import TextIO

_STDOUT, _STDERR = 1, 2
_reserved: list[tuple[TextIO, TextIO]] = []
"""A stream to the real standard output, and what `sys.stdout` was."""


def reserve_stdout() -> None:
    """Send all that this process and its children print to standard error, from C as well."""
    sys.stdout.flush()
    _reserved.append((os.fdopen(os.dup(_STDOUT), "w", encoding="utf-8"), sys.stdout))
    os.dup2(_STDERR, _STDOUT)
    sys.stdout = sys.stderr


def release_stdout() -> None:
    """Not for a process that is about to exit, when C's buffers are flushed."""
    while _reserved:
        stream, sys.stdout = _reserved.pop()
        with stream:
            os.dup2(stream.fileno(), _STDOUT)


def json_stream() -> TextIO:
    return _reserved[-1][0] if _reserved else sys.stdout
