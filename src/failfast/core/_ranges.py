"""The limits on settings that count things."""

from failfast.core._errors import InputError

MOST_JOBS = 100_000
"""Of one stage. Listing more would take longer than most studies run."""


def check_range(name: str, value: float | None, least: float, most: float) -> None:
    """Refuse a setting by its name. One that is None is not set."""
    if value is not None and not least <= value <= most:
        raise InputError(f"{name} must be from {least:,} to {most:,}, not {value}")
