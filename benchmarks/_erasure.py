"""Circuits with heralded erasures."""

import itertools

import stim


def repetition(rates, flips=0.0):
    """A repetition code in which each bit is erased with its own probability."""
    bits = " ".join(map(str, range(len(rates))))
    lines = [f"R {bits}"]
    for bit, rate in enumerate(rates):
        lines += [f"HERALDED_ERASE({rate}) {bit}", "DETECTOR rec[-1]"]
    lines += [f"X_ERROR({flips}) {bits}"] * bool(flips) + [f"M {bits}"]
    lines += [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, len(rates))]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def surface(distance, p, *, heralded=0.98, joint=False, rounds=None):
    """A memory whose two-qubit gates fail with probability p, a share of that with a herald.

    With `joint` a gate erases both its qubits and raises one flag. Otherwise each of the two is
    erased on its own, with half the probability.
    """
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=rounds or distance
    )
    lines, places, recorded, flag = [], [], 0, plain.num_qubits
    for item in plain.flattened():
        targets = item.targets_copy()
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            records = [stim.target_rec(places[target.value] - recorded) for target in targets]
            lines.append(str(stim.CircuitInstruction(item.name, records, item.gate_args_copy())))
            continue
        lines.append(str(item))
        places += range(recorded, recorded + item.num_measurements)
        recorded += item.num_measurements
        if item.name == "CX":
            qubits = [target.value for target in targets]
            lines.append(f"DEPOLARIZE2({p * (1 - heralded)!r}) {' '.join(map(str, qubits))}")
            erasures = _joint(qubits, p * heralded, flag) if joint else _apart(qubits, p * heralded)
            lines += erasures
            recorded += erasures.count("DETECTOR rec[-1]")
    return stim.Circuit("\n".join(lines))


def _apart(qubits, p):
    return [line for q in qubits for line in (f"HERALDED_ERASE({p / 2!r}) {q}", "DETECTOR rec[-1]")]


def _joint(qubits, p, flag):
    lines = []
    for pair in zip(qubits[::2], qubits[1::2], strict=True):
        for k, paulis in enumerate(itertools.product("IXYZ", repeat=2)):
            errors = "".join(f" {a}{q}" for a, q in zip(paulis, pair, strict=True) if a != "I")
            name = "ELSE_CORRELATED_ERROR" if k else "E"
            lines.append(f"{name}({p / 16 / (1 - k * p / 16)!r}) X{flag}{errors}")
        lines += [f"MR {flag}", "DETECTOR rec[-1]"]
    return lines
