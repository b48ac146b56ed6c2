"""Users' names where only plain ones are safe."""

import re
import unicodedata
from typing import TypeAlias

from failfast.core._hashing import content_hash

Metadata: TypeAlias = dict[str, int | float | str]
"""What a system's name or a config says of it, such as its distance `d`."""
EQUIVALENT_COUNTS = "failfast_estimate"
"""The key in sinter's metadata that marks counts which only stand for an interval."""


def slug(name: str) -> str:
    """A name that is safe as a target, a file name and a Zarr group."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain).strip("-_")[:80] or content_hash(name)[:8]
