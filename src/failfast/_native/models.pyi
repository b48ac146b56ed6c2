from failfast.core import Floats, Ints

def read(text: str, detectors: int) -> tuple[Ints, Floats, Ints, Ints, Ints]:
    """From the text that Stim gives of a model: each error's tag (or -1) and probability, the
    offsets of its parts, the offsets of their rows, and the rows. Observables follow detectors."""

def write(
    probabilities: Floats, part_ends: Ints, parts: Ints, row_ends: Ints, rows: Ints, detectors: int
) -> str:
    """A line for each error. `parts` are numbers of lists of rows."""

def distinct(starts: Ints, values: Ints) -> tuple[Ints, Ints]:
    """The first of each kind of non-empty list, in sorted order, and each list's kind or -1."""
