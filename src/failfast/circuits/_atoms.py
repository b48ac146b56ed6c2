"""The lines that lose, restore and watch atoms. Stim takes them for placeholders and padding."""

from collections.abc import Iterable

from failfast.circuits._operations import Operation

LOSS, RELOAD, RELAX, HERALD = "loss", "reload", "relax", "herald of qubit"
"""Their tags. The first three are on `I_ERROR`. The last is on `MPAD`, and ends with the qubit."""


def is_on_atoms(line: Operation) -> bool:
    return line.name == "I_ERROR" and line.tag in (LOSS, RELOAD, RELAX)


def is_loss(line: Operation) -> bool:
    return line.name == "I_ERROR" and line.tag == LOSS


def loses_atoms(operations: Iterable[Operation]) -> bool:
    return any(is_loss(line) and line.probability and line.targets for line in operations)


def as_pauli_noise(operations: Iterable[Operation]) -> list[Operation]:
    """With depolarizing noise in the place of loss, which joins the same detectors."""
    kept = (line for line in operations if not is_on_atoms(line) or is_loss(line))
    return [line._replace(name="DEPOLARIZE1") if is_loss(line) else line for line in kept]
