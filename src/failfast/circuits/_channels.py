"""A circuit's noise, place by place: the cases of each channel, and what each case flips."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from failfast.circuits._atoms import is_on_atoms
from failfast.circuits._dem import tagged_effects
from failfast.circuits._operations import (
    CHAINED,
    HERALDED,
    NOISY,
    PLACEHOLDERS,
    Operation,
    error_model,
    is_measurement,
    target_groups,
    unrolled,
)
from failfast.core import Floats, Ints
from failfast.system import PAULI_CASES, flip_chances, stacked

_PROBE = (0.001,)
_AS_WRITTEN = 1e-12
"""How far the decimal digits of a sum of probabilities may be from it."""
_MOST_POWERS = 18
"""The arguments of a chain add up to ln 2 at most, so later powers are below 1e-19."""
_PAULIS = {"I": (0, 0), "X": (1, 0), "Y": (1, 1), "Z": (0, 1)}
_QUBITS = {"DEPOLARIZE1": 1, "PAULI_CHANNEL_1": 1, "DEPOLARIZE2": 2, "PAULI_CHANNEL_2": 2}


class Channel(NamedTuple):
    """One line of noise, or a chain of `E` and `ELSE_CORRELATED_ERROR` lines."""

    lines: tuple[Operation, ...]
    position: int
    """Where it stands among the lines of the unrolled circuit."""

    @property
    def name(self) -> str:
        return self.lines[0].name

    @property
    def places(self) -> list[str]:
        """The targets of each place at which it acts independently."""
        if self.name in CHAINED:
            return [" ".join(line.targets for line in self.lines)]
        return target_groups(self.lines[0])

    @property
    def probabilities(self) -> list[float]:
        """Of the cases at one place, which exclude each other."""
        arguments = self.lines[0].arguments
        if self.name in CHAINED:
            given = [line.probability for line in self.lines]
            return [p * math.prod(1 - q for q in given[:k]) for k, p in enumerate(given)]
        count = len(self.cases)
        return list(arguments) if len(arguments) == count else [arguments[0] / count] * count

    @property
    def cases(self) -> Ints:
        """A row for each case, which says which of a place's probes it is the product of."""
        if self.name in CHAINED:
            return np.eye(len(self.lines), dtype=np.int64)
        return _case_table(self.name)

    @property
    def holds(self) -> tuple[bool, ...]:
        return tuple(line.held for line in self.lines)

    @property
    def pauli_cases(self) -> tuple[float, ...]:
        """The probabilities of X, Y and Z, or of the pairs of Paulis, filled up to 15."""
        given = self.probabilities[self.name in HERALDED :]
        return (*given, *[0.0] * (PAULI_CASES - len(given)))

    @property
    def is_coin(self) -> bool:
        """Whether it is at full strength: it leaves each Pauli's sign alone, or makes it random."""
        total = sum(self.probabilities)
        if len(self.lines) > 1 or total < (1 if self.name in HERALDED else 0.5) - _AS_WRITTEN:
            return False
        flips = flip_chances(np.array(self.pauli_cases))
        return bool(flips.any() and np.all((flips == 0) | (np.abs(flips - 0.5) <= _AS_WRITTEN)))

    def chances(self) -> Floats:
        """Each case's probability as a polynomial in p / p_ref, from the constant term up."""
        if self.name not in CHAINED:
            return np.outer(self.probabilities, [1, 0] if self.lines[0].held else [0, 1])
        rows = np.zeros((len(self.lines), min(len(self.lines), _MOST_POWERS) + 1))
        reached = np.eye(1, rows.shape[1])[0]
        for row, line in zip(rows, self.lines, strict=True):
            row[:] = line.probability * (reached if line.held else np.append(0, reached[:-1]))
            reached = reached - row
        return rows

    def describe(self, place: int, case: int) -> str:
        """Such as "the herald and X3 from HERALDED_ERASE(0.01) 3"."""
        line, bits = self.lines[case if self.name in CHAINED else 0], self.cases[case].tolist()
        if self.name in CHAINED:
            return f"{'*'.join(line.targets.split())} from {line}"
        line = line._replace(targets=self.places[place])
        if len(bits) == 1:
            return f"a wrong result of {line}" if self.name.startswith("M") else str(line)
        parts = ["the herald"] if self.name in HERALDED else []
        letters = {flips: letter for letter, flips in _PAULIS.items()}
        pairs = zip(bits[len(parts) :: 2], bits[len(parts) + 1 :: 2], strict=True)
        paulis = zip((letters[pair] for pair in pairs), line.targets.split(), strict=True)
        parts += filter(None, ["*".join(p + q.lstrip("!") for p, q in paulis if p != "I")])
        return f"{' and '.join(parts)} from {line}"

    def probes(self) -> Iterator[Operation]:
        """For each place in turn, single flips whose products are the cases."""
        if self.name in CHAINED:
            yield from (Operation("E", _PROBE, line.targets) for line in self.lines)
            return
        for place in self.places:
            if self.name in HERALDED:
                yield Operation("MPAD", _PROBE, "0")
            elif self.name not in _QUBITS:
                yield Operation(self.name, _PROBE, place)
                continue
            for qubit in place.replace("!", "").split():
                yield Operation("X_ERROR", _PROBE, qubit)
                yield Operation("Z_ERROR", _PROBE, qubit)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cases:
    """The cases of some channels. All but the first two fields have an entry for each case."""

    lines: Sequence[Operation]
    """The unrolled circuit."""
    channels: Sequence[Channel]
    effects: Any
    """A CSC matrix with a column for each case: the detectors' rows, then the observables'."""
    probabilities: Floats
    channel_of: Ints
    place_of: Ints
    """Places are numbered through all the channels."""

    def locate(self, case: int) -> tuple[Channel, int, int]:
        """Its channel, which of that one's places it is at, and which of the cases there it is."""
        channel = self.channels[self.channel_of[case]]
        first = int(np.searchsorted(self.channel_of, self.channel_of[case]))
        return channel, *divmod(case - first, len(channel.cases))

    def first_of_place(self, cases: Ints) -> Ints:
        return np.searchsorted(self.place_of, self.place_of[cases]).astype(np.int64)

    def chances(self) -> Floats:
        """A row for each case, as in `Channel.chances`."""
        return stacked([np.tile(c.chances(), (len(c.places), 1)) for c in self.channels])

    def describe(self, case: int) -> str:
        channel, place, index = self.locate(case)
        ticks = sum(line.name == "TICK" for line in self.lines[: channel.position])
        return f"{channel.describe(place, index)} after {ticks} ticks"


def steps_of(operations: Iterable[Operation]) -> Iterator[Channel | Operation]:
    """The lines in order, with each piece of noise as a channel."""
    lines, index = list(operations), 0
    while index < len(lines):
        line, end = lines[index], index + 1
        while line.name == "E" and end < len(lines) and lines[end].name == CHAINED[1]:
            end += 1
        is_noise = (line.name in NOISY - PLACEHOLDERS or is_on_atoms(line)) and line.arguments
        yield Channel(tuple(lines[index:end]), index) if is_noise else line
        index = end


def channels_of(operations: Iterable[Operation]) -> list[Channel]:
    return [step for step in steps_of(operations) if isinstance(step, Channel)]


def silenced(channel: Channel) -> list[Operation]:
    """What is left of a channel without its noise: any results that it records."""
    line = channel.lines[0]
    if channel.name in HERALDED:
        return [Operation("MPAD", (), " ".join("0" for _ in channel.places), line.times)]
    return [line._replace(arguments=())] if is_measurement(line) or line.name == "MPAD" else []


def rewritten(
    operations: Iterable[Operation], change: Callable[[Channel], Iterable[Operation]]
) -> list[Operation]:
    steps = steps_of(operations)
    return [line for s in steps for line in (change(s) if isinstance(s, Channel) else [s])]


def cases_of(operations: Iterable[Operation], wanted: Callable[[Channel], bool]) -> Cases:
    """Stim keeps errors with different tags apart, so one analysis shows what every probe flips."""
    lines, channels, numbers = list(unrolled(operations)), [], itertools.count()

    def probed(channel: Channel) -> list[Operation]:
        if not wanted(channel) or not channel.places:
            return silenced(channel)
        channels.append(channel)
        return [probe._replace(tag=str(next(numbers))) for probe in channel.probes()]

    model = error_model(rewritten(lines, probed))
    probes = tagged_effects(model, next(numbers))
    places = np.array([len(channel.places) for channel in channels], dtype=np.int64)
    sizes = np.array([len(channel.cases) for channel in channels], dtype=np.int64)
    effects = scipy.sparse.csc_array(probes @ _products(channels, places.tolist()))
    effects.data %= 2
    effects.eliminate_zeros()
    tiled = (np.tile(c.probabilities, count) for c, count in zip(channels, places, strict=True))
    return Cases(
        lines=lines,
        channels=channels,
        effects=effects,
        probabilities=np.concatenate([np.zeros(0), *tiled]),
        channel_of=np.repeat(np.arange(len(channels)), places * sizes),
        place_of=np.repeat(np.arange(places.sum()), np.repeat(sizes, places)),
    )


def _products(channels: Sequence[Channel], places: Sequence[int]) -> Any:
    """The matrix with a row for each probe and a column for each case."""
    entries, corner = [np.zeros((2, 0), dtype=np.int64)], np.zeros((2, 1), dtype=np.int64)
    for channel, count in zip(channels, places, strict=True):
        table = channel.cases.T
        shape = np.array(table.shape)[:, None]
        starts = corner + shape * np.arange(count)
        entries.append((starts[:, :, None] + np.array(table.nonzero())[:, None]).reshape(2, -1))
        corner = corner + shape * count
    rows, columns = np.concatenate(entries, axis=1)
    ones = np.ones(len(rows), dtype=np.uint8)
    return scipy.sparse.csc_array((ones, (rows, columns)), shape=tuple(corner.ravel()))


@functools.cache
def _case_table(name: str) -> Ints:
    """In the order of Stim's arguments."""
    if name in HERALDED:
        return np.array([(1, *flips) for flips in _PAULIS.values()])
    if name not in _QUBITS:
        return np.ones((1, 1), dtype=np.int64)
    products = itertools.product(_PAULIS.values(), repeat=_QUBITS[name])
    return np.array([sum(product, ()) for product in products][1:])
