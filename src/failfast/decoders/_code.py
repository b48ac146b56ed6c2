"""What identifies the code of our own decoders."""

import functools
from pathlib import Path

from failfast.core import content_hash, file_digest, release

_BACK_ENDS = ("numpy", "scipy", "stim", "pymatching", "ldpc")


@functools.cache
def own_code() -> str:
    """A checkout's version stands still while its files change, so both count."""
    files = {path.name: file_digest(path) for path in Path(__file__).parent.glob("*.py")}
    return content_hash(files, [release(name) for name in ("failfast", *_BACK_ENDS)])
