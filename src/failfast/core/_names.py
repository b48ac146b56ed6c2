"""Users' names where only plain ones are safe."""

import re
import unicodedata

from failfast.core._hashing import content_hash


def slug(name: str) -> str:
    """A name that is safe as a target, a file name and a Zarr group."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain).strip("-_")[:80] or content_hash(name)[:8]
