"""What is known of a system besides its noise."""

from typing import TypeAlias

Metadata: TypeAlias = dict[str, int | float | str]
"""What a system's name or a config says of it, such as its distance `d`."""
EQUIVALENT_COUNTS = "failfast_estimate"
"""The key in sinter's metadata that marks counts which only stand for an interval."""
