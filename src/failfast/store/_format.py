"""The version of everything that failfast stores, and what made it."""

import functools
import platform
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from failfast.core import StoreError

FORMAT = 3
"""Raise this when a column or a field of results.zarr changes after a release, and migrate the
format before it. A new table needs no new format."""


class DamagedError(StoreError):
    """A store that cannot be read, or that does not match its checksum."""

    def __init__(self, path: Path, cause: object, others: tuple[Path, ...] = ()) -> None:
        super().__init__(path, str(cause) or repr(cause), others)
        self.paths = (path, *others)

    def __str__(self) -> str:
        path, cause, others = self.args
        more = f", and so are {len(others)} more files beside it" if others else ""
        return f"{path} is damaged ({cause}){more}"


def check_format(path: Path, attributes: Mapping[str, Any]) -> None:
    version = attributes.get("failfast_format")
    if not isinstance(version, int):
        raise DamagedError(path, "it has no failfast format version")
    if version > FORMAT:
        raise StoreError(
            f"{path} has format {version}, and this failfast reads formats up to {FORMAT}: "
            "upgrade failfast to open it"
        )


@functools.cache
def versions() -> dict[str, str]:
    """The versions of the software that can change a number."""
    packages = ("failfast-qec", "numpy", "scipy", "stim", "pymatching", "ldpc")
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in packages}
