"""The lines that lose, restore and watch atoms. Stim takes them for placeholders and padding."""

from collections.abc import Iterable

from failfast.circuits._operations import Operation

LOSS, RELOAD, RELAX, HERALD = "loss", "reload", "leakage relaxation", "herald of qubit"
"""Their roles. The first three are on `I_ERROR`. The last is on `MPAD`, and ends with the qubit."""
TAGGED = " tagged "
"""In the tag of such a line, it stands between the role and any tag that the user gave."""


def role_of(line: Operation) -> str:
    return line.tag.partition(TAGGED)[0]


def tag_of(line: Operation) -> str:
    """The one that the user knows the line by."""
    return line.tag.split(TAGGED, 1)[-1] if is_on_atoms(line) or is_herald(line) else line.tag


def is_on_atoms(line: Operation) -> bool:
    return line.name == "I_ERROR" and role_of(line) in (LOSS, RELOAD, RELAX)


def is_loss(line: Operation) -> bool:
    return line.name == "I_ERROR" and role_of(line) == LOSS


def is_herald(line: Operation) -> bool:
    return line.name == "MPAD" and line.tag.startswith(HERALD)


def loses_atoms(operations: Iterable[Operation]) -> bool:
    return any(is_loss(line) and line.probability and line.targets for line in operations)


def as_pauli_noise(operations: Iterable[Operation]) -> list[Operation]:
    """With depolarizing noise in the place of loss, which joins the same detectors."""
    kept = (line for line in operations if not is_on_atoms(line) or is_loss(line))
    return [line._replace(name="DEPOLARIZE1") if is_loss(line) else line for line in kept]
