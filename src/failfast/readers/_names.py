"""The spelling of sources and of index lists. Nothing here needs NumPy."""

import re

from failfast.core import InputError, Metadata

MATRIX_SUFFIXES = (".npz", ".npy", ".mtx", ".alist")


def metadata_of(stem: str) -> Metadata:
    """The settings in a file's name such as `d=5,r=15,p=0.001`, which is sinter's convention."""
    pairs = (term.partition("=") for term in stem.split(","))
    return {key.strip(): _value(text.strip()) for key, equals, text in pairs if key and equals}


def rounds_in(metadata: Metadata) -> int | None:
    rounds = metadata.get("r", metadata.get("rounds"))
    return rounds if isinstance(rounds, int) and rounds > 0 else None


def p_in(metadata: Metadata) -> float | None:
    p = metadata.get("p")
    return p if isinstance(p, float) and 0 < p < 1 else None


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
