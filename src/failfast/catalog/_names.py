"""The names of the catalog. Nothing here needs NumPy."""

import re

from failfast.system import check_size

CATALOG_NAME = re.compile(
    r"(?P<family>bb|ut|rt|rs)(?P<size>\d{1,9})?(x(?P<width>\d{1,9}))?-(?P<noise>bitflip|circuit|loss)"
    r"(?P<y1>-y1)?(:(?P<parameters>.*))?",
    re.ASCII,
)


def is_catalog_name(source: str) -> bool:
    return CATALOG_NAME.fullmatch(source.lower()) is not None


def lossy_distance(source: str) -> int | None:
    """The distance, if this names the memory with atom loss."""
    found = re.fullmatch(r"rs(\d{1,9})-loss", source.lower(), re.ASCII)
    return int(found[1]) if found else None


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
