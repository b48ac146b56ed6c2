"""A surface-code memory that finds and replaces every lost atom in every round."""

import re

import stim

from failfast.circuits import Operation, operations_of, qubits_of, text_of
from failfast.core import InputError


def reloading_memory(distance: int, rounds: int, basis: str, p: float) -> stim.Circuit:
    """Between Stim's rounds, each data qubit is teleported to a spare atom. The two then change
    roles, so every atom is measured in each round. It has Pauli noise, and no loss yet."""
    if distance < 2 or p >= 0.5:
        raise InputError("the memory needs a distance of at least 2, and an error rate below 0.5")
    plain = stim.Circuit.generated(
        f"surface_code:rotated_memory_{basis}",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        after_reset_flip_probability=p,
        before_measure_flip_probability=p,
        before_round_data_depolarization=p,
    )
    lines, count = operations_of(plain.flattened(), "the memory"), plain.num_qubits
    data = qubits_of(next(line for line in reversed(lines) if line.name in ("M", "MX")).targets)
    places, coordinates = {q: q for q in range(count)}, plain.get_final_qubit_coordinates()
    built = [Operation("QUBIT_COORDS", tuple(coordinates[q]), str(q + count)) for q in data]
    records, total, is_due = list[int](), 0, False
    for line in lines:
        if line.name == "TICK" and is_due:
            old = [places[q] for q in data]
            places |= {q: (places[q] + count) % (2 * count) for q in data}
            built += _teleported(old, [places[q] for q in data], p)
            total, is_due = total + len(data), False
        words = line.targets.split()
        if line.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            back = map(int, re.findall(r"-\d+", line.targets))
            words = [f"rec[{records[k] - total}]" for k in back]
        else:
            words = [str(places[int(word)]) for word in words]
        if line.name in ("M", "MX", "MR"):
            records += range(total, total := total + len(words))
            is_due = True
        built.append(line._replace(targets=" ".join(words)))
    return stim.Circuit(text_of(built))


def _teleported(old: list[int], new: list[int], p: float) -> list[Operation]:
    sources, targets = (" ".join(map(str, atoms)) for atoms in (old, new))
    pairs = " ".join(f"{a} {b}" for a, b in zip(old, new, strict=True))
    feedback = " ".join(f"rec[{k - len(new)}] {atom}" for k, atom in enumerate(new))
    tick = Operation("TICK")
    return [
        *(Operation("R", (), targets), Operation("X_ERROR", (p,), targets), tick),
        *(Operation("CX", (), pairs), Operation("DEPOLARIZE2", (p,), pairs), tick),
        *(Operation("Z_ERROR", (p,), sources), Operation("MX", (), sources)),
        Operation("CZ", (), feedback),
    ]
