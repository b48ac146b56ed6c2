"""The physical error rate at which a file is written."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from failfast.circuits._channels import Channel, steps_of
from failfast.circuits._operations import Operation, qubits_of

_TWO_QUBIT_NOISE = ("DEPOLARIZE2", "PAULI_CHANNEL_2")
_MOST_CASES = 255
"""Those of a channel on four qubits."""
_AS_WRITTEN = 2e-3
"""The relative error of a probability that is written with three digits."""


def commonest_error(operations: list[Operation]) -> tuple[float, str]:
    """With the words that say how it was found."""
    found = list(_errors(operations))
    gates = [each for each in found if each[2]]
    uses: Counter[float] = Counter()
    for probability, count, _ in gates or found:
        uses[float(f"{probability:.12g}")] += count
    most = max(uses.values())
    tied = sorted(p for p, count in uses.items() if count == most)
    kind = "two-qubit gate error" if gates else "error probability (it has no two-qubit noise)"
    return tied[len(tied) // 2], f"its commonest {kind}"


def _errors(operations: list[Operation]) -> Iterator[tuple[float, int, bool]]:
    """Each channel's total probability, its uses on a qubit, and whether it is a gate's on two."""
    steps, start = list(steps_of(operations)), 0
    while start < len(steps):
        step, size = steps[start], 1
        if isinstance(step, Channel) and step.lines[0].targets and any(step.probabilities):
            line, lines = step.lines[0], step.lines
            total = sum(step.probabilities) if len(lines) > 1 else line.probability
            if (size := _written_out(steps[start : start + _MOST_CASES])) > 1:
                lines = tuple(operations[step.position : step.position + size])
                total = _strength([each.probability for each in lines])
            if len(lines) == 1:
                yield total, line.times * len(line.targets.split()), line.name in _TWO_QUBIT_NOISE
            else:
                qubits = {qubit for each in lines for qubit in qubits_of(each.targets)}
                yield _rounded(total), line.times * min(len(qubits), 2), len(qubits) > 1
        start += size


def _written_out(steps: Sequence[Channel | Operation]) -> int:
    """How many of the first steps are `E` lines that make up one channel: all the products of some
    Paulis, each once."""
    identity: frozenset[str] = frozenset()
    span, seen, size = {identity}, {identity}, 1
    for count, step in enumerate(steps, 1):
        if not isinstance(step, Channel) or step.name != "E" or len(step.lines) > 1:
            break
        if (flips := _flips(step.lines[0].targets)) == identity:
            continue
        if flips in seen or len(span) > _MOST_CASES + 1:
            break
        seen.add(flips)
        if flips not in span:
            span |= {flips ^ other for other in span}
        if seen == span:
            size = count
    return size


def _flips(targets: str) -> frozenset[str]:
    flips: set[str] = set()
    for pauli in targets.replace("!", "").replace("*", " ").split():
        flips ^= {letter + pauli[1:] for letter in pauli[0].replace("Y", "XZ")}
    return frozenset(flips)


def _strength(cases: list[float]) -> float:
    """Authors mean the chance of an error, or of a random case that may be none, or just the sum.

    The roundest of the three is taken.
    """
    members = 1 << (len(cases) - 1).bit_length()
    mixing = -math.expm1(members / 2 * math.log1p(-2 * min(sum(cases) / len(cases), 0.49)))
    meanings = (mixing * (members - 1) / members, sum(cases), mixing)
    return min(meanings, key=lambda value: len(f"{_rounded(value):.12e}".split("e")[0].strip("0")))


def _rounded(value: float) -> float:
    """To the fewest digits that the file's own could have come from."""
    shorter = (float(f"{value:.{digits}g}") for digits in (1, 2))
    return next((each for each in shorter if math.isclose(each, value, rel_tol=_AS_WRITTEN)), value)
