"""The spelling of sources and of index lists. Nothing here needs NumPy."""

import re

from failfast.core import InputError, Metadata
from failfast.system._limits import check_size

STIM_SUFFIXES = (".stim", ".dem")
MATRIX_SUFFIXES = (".npz", ".npy", ".mtx", ".alist")
GROUPINGS = ("kind", "tag", "qubit", "round")
"""The ways to divide noise into sources."""
CATALOG_NAME = re.compile(
    r"(?P<family>bb|ut|rt|rs)(?P<size>\d{1,9})?(x(?P<width>\d{1,9}))?-(?P<noise>bitflip|circuit)"
    r"(?P<y1>-y1)?(:(?P<parameters>.*))?",
    re.ASCII,
)


def is_catalog_name(source: str) -> bool:
    return CATALOG_NAME.fullmatch(source.lower()) is not None


def metadata_of(stem: str) -> Metadata:
    """The settings in a file's name such as `d=5,r=15,p=0.001`, which is sinter's convention."""
    pairs = (term.partition("=") for term in stem.split(","))
    return {key.strip(): _value(text.strip()) for key, equals, text in pairs if key and equals}


def rounds_in(metadata: Metadata) -> int | None:
    rounds = metadata.get("r", metadata.get("rounds"))
    return rounds if isinstance(rounds, int) and rounds > 0 else None


def _value(text: str) -> int | float | str:
    if re.fullmatch(r"[-+]?\d{1,18}", text, re.ASCII):
        return int(text)
    number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text, re.ASCII)
    return float(text) if number else text


def parse_indices(text: str, what: str, count: int) -> list[int]:
    """Sorted indices below `count`, from text such as `0-3,7`. A range includes both its ends."""
    indices: set[int] = set()
    for part in re.sub(r"\s*-\s*", "-", text).replace(",", " ").split() or [text]:
        match = re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", part, re.ASCII)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"expected {what} indices or ranges such as 0-3,7, not {part!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        if last >= count:
            raise InputError(f"there is no {what} {last}: they are numbered 0 to {count - 1}")
        indices.update(range(first, last + 1))
    return sorted(indices)


def check_catalog_size(source: str, rounds: int | None) -> None:
    """From the name alone, so that a range is refused before any of its members is built."""
    if not (name := CATALOG_NAME.fullmatch(source.lower())):
        return
    size = int(name["size"] or 0)
    if name["family"] == "rs":
        check_size(source, "detectors", (size**2 - 1) * (rounds or size))
        # A round has 4d(d - 1) gates, and a reset, a measurement and a detector for each check.
        each = 16 * size * (size - 1) + 11 * (size**2 - 1)
        check_size(source, "instructions and targets", each * (rounds or size))
    elif name["family"] != "bb":
        edges = 2 if name["family"] == "ut" else 1
        check_size(source, "qubits", edges * size * int(name["width"] or size))
