"""What the log of a job says of its end."""

import os
from pathlib import Path

ERROR = "Error: "
_TAIL_BYTES = 20_000


def last_lines(log: Path) -> list[str]:
    try:
        with log.open("rb") as file:
            file.seek(max(os.fstat(file.fileno()).st_size - _TAIL_BYTES, 0))
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return []
    return [line.strip() for line in lines if line.strip()]


def stated_error(log: Path) -> str | None:
    """failfast's own message, if it left one."""
    stated = [line.removeprefix(ERROR) for line in last_lines(log) if line.startswith(ERROR)]
    return stated[-1] if stated else None


def last_error(log: Path) -> str | None:
    """failfast's own message, or else the last line."""
    return stated_error(log) or next(reversed(last_lines(log)), None)
