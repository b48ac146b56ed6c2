"""Random small circuits, and their exact rates by a route that does not use `System`.

Stim's sampler says what each case of each channel flips, and the channels are then composed one by
one over all values of the detectors and observables. Nothing is subtracted, so no digit is lost.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import stim

HELD = "fixed"
CODES = ("repetition", "rounds", "graph", "hypergraph", "five qubits", "Steane")
_PAIRS = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:]
_CASES = {"X_ERROR": ["X"], "Z_ERROR": ["Z"], "DEPOLARIZE1": list("XYZ"), "DEPOLARIZE2": _PAIRS}


@dataclass(frozen=True)
class Channel:
    name: str
    qubits: tuple
    chance: float
    held: bool

    def text(self):
        targets = " ".join(map(str, self.qubits))
        return f"{self.name}{f'[{HELD}]' * self.held}({self.chance!r}) {targets}"

    def cases(self):
        """Each as a certain error."""
        for paulis in _CASES[self.name]:
            pairs = zip(paulis, self.qubits, strict=True)
            yield "E(1) " + " ".join(f"{pauli}{qubit}" for pauli, qubit in pairs if pauli != "I")


@dataclass(frozen=True)
class Problem:
    lines: tuple
    """Text, and channels."""
    postselect: tuple
    scale: float

    @property
    def channels(self):
        return [line for line in self.lines if isinstance(line, Channel)]

    @property
    def hold(self):
        return [HELD] if any(channel.held for channel in self.channels) else []

    def text(self):
        return "\n".join(line if isinstance(line, str) else line.text() for line in self.lines)

    def outcomes(self):
        """The probability of each value of the detectors (low bits) and observables (high bits)."""
        bare = self._with({})
        every = np.arange(1 << bare.num_detectors + bare.num_observables)
        chances = (every == 0).astype(float)
        for index, line in enumerate(self.lines):
            if isinstance(line, Channel):
                chance = line.chance * (1 if line.held else self.scale)
                effects = [_effect(self._with({index: case})) for case in line.cases()]
                flipped = np.mean([chances[every ^ effect] for effect in effects], axis=0)
                chances = (1 - chance) * chances + chance * flipped
        return chances.reshape(-1, 1 << bare.num_detectors)

    def exact_rate(self, decoder):
        """Per kept shot. The decoder is asked only about syndromes that can occur."""
        chances = self.outcomes()
        values = np.arange(chances.shape[1])
        vetoed = sum(1 << detector for detector in self.postselect)
        kept = values[(values & vetoed == 0) & chances.any(axis=0)]
        width = (len(values).bit_length() + 6) // 8
        answers = decoder.decode(kept.astype("<u4")[:, None].view(np.uint8)[:, :width].copy())
        wrong = (np.arange(len(chances))[:, None] != answers.observables[:, 0]) | ~answers.valid
        return float(chances[:, kept][wrong].sum() / chances[:, kept].sum())

    def _with(self, errors):
        lines = (x if isinstance(x, str) else errors.get(i, "") for i, x in enumerate(self.lines))
        return stim.Circuit("\n".join(lines))


def _effect(circuit):
    (bits,) = circuit.compile_detector_sampler().sample(1, append_observables=True)
    return sum(1 << int(place) for place in np.flatnonzero(bits))


def random_problem(seed):
    """The seed picks the code in turn, and so do holding and the direction of scaling."""
    rng = np.random.default_rng(seed)
    code, holds, upward = CODES[seed % 6], seed // 6 % 2 == 1, seed // 12 % 2 == 1
    scale = 10 ** (rng.uniform(0.3, 2) if upward else -rng.uniform(0, 3))
    usual = 10 ** -rng.uniform(1, 4) / max(scale, 1)

    def channel(name, *qubits):
        held, luck = bool(holds and rng.random() < 0.25), rng.random()
        top = 0.5 if held else 0.45 / max(scale, 1)
        chance = usual * 10 ** rng.uniform(-0.5, 0.5)
        if luck < 0.25:
            chance = 10 ** rng.uniform(-20, np.log10(top))
        elif luck < 0.32:
            chance = top
        return Channel(name, tuple(map(int, qubits)), float(f"{min(chance, top):.3g}"), held)

    lines, detectors = _experiment(code, rng, channel)
    chosen = rng.choice(["none", "some", "all"], p=[0.6, 0.25, 0.15])
    size = {"none": 0, "some": rng.integers(1, 3), "all": detectors}[chosen]
    return Problem(tuple(lines), tuple(sorted(rng.permutation(detectors)[:size].tolist())), scale)


def _experiment(code, rng, channel):
    """Checks and logicals are measured before and after the noise, the logicals with partners."""
    checks, logicals = _code(code, rng)
    size, rounds = len(checks[0]), 1 + (code == "rounds")
    noisy = len(logicals[0]) if code not in CODES[-2:] else size - 1
    measure = "MPP " + " ".join(map(_product, checks + logicals))
    count, lines = len(checks) + len(logicals), [measure]
    for round_ in range(rounds):
        for qubit in range(noisy):
            lines.append(channel(rng.choice(["X_ERROR", "DEPOLARIZE1"]), qubit))
            if code in CODES[-2:] and rng.random() < 0.3:
                lines.append(channel("Z_ERROR", qubit))
        firsts = rng.integers(noisy - 1, size=rng.integers(3))
        lines += [channel("DEPOLARIZE2", first, first + 1) for first in firsts]
        lines.append(measure)
        if round_ < rounds - 1:
            # A wrong readout is a flip of a spare qubit, which the detectors on both sides read.
            spares = range(size, size + len(checks))
            lines += [channel("X_ERROR", spare) for spare in spares]
            lines.append("M " + " ".join(map(str, spares)))
    lines += _annotations(len(checks), count, rounds)
    return lines, len(checks) * rounds


def _annotations(checks, count, rounds):
    total = count * (rounds + 1) + checks * (rounds - 1)
    last = total - count
    for check in range(checks):
        steps = [[check, last + check]]
        if rounds == 2:
            middle = [count + check, 2 * count + check]
            steps = [[check, *middle], [*middle, last + check]]
        yield from ("DETECTOR " + " ".join(f"rec[{k - total}]" for k in step) for step in steps)
    for k in range(checks, count):
        yield f"OBSERVABLE_INCLUDE({k - checks}) rec[{k - total}] rec[{last + k - total}]"


def _product(paulis):
    return "*".join(f"{pauli}{qubit}" for qubit, pauli in enumerate(paulis) if pauli != "I")


def _code(code, rng):
    if code == "five qubits":
        return [("XZZXI" * 2)[k : k + 5] + "I" for k in range(4)], ["XXXXXX", "ZZZZZZ"]
    if code == "Steane":
        rows = ["IIIPPPPI", "IPPIIPPI", "PIPIPIPI"]
        return [row.replace("P", pauli) for pauli in "XZ" for row in rows], ["X" * 8, "Z" * 8]
    size = int(rng.integers(3, 6) if code == "rounds" else rng.integers(4, 12))
    checks = np.eye(size - 1, size, dtype=int) + np.eye(size - 1, size, k=1, dtype=int)
    logicals = np.eye(1, size, dtype=int)
    if code == "graph":
        chords = np.eye(size - 1, dtype=int)[:, rng.integers(size - 1, size=(2, 4))].sum(axis=1) % 2
        checks, logicals = np.hstack([checks, chords]), np.eye(1, size + 4, dtype=int)
    if code == "hypergraph":
        dense = rng.integers(2, size=(size - 1, 3))
        checks = np.hstack([np.eye(size - 1, dtype=int), dense])
        logicals = np.eye(2, size + 2, k=size - 1, dtype=int)
    return tuple(["".join("IZ"[bit] for bit in row) for row in x] for x in (checks, logicals))
