"""The best decoder there is, for systems whose independent blocks are small enough to tabulate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from failfast.core import Bools, Floats, InputError, Packed
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cost import CostModel
from failfast.decoders._protocol import Decoded
from failfast.decoders._rows import components, ones_of, places_within
from failfast.decoders._settings import Settings
from failfast.system import File, System

MOST_BITS = 22
"""Of the index of a table, which then takes 32 MB."""
_MOST_BYTES = 1e9


class Lookup(Adapter[Settings]):
    """A table of every syndrome, for each independent block of up to 22 detectors.

    If a block has at most 22 detectors and observables together, the answer is the likeliest value
    of the observables, and no decoder fails less often at the prior. Otherwise it is that of the
    likeliest set of faults, whatever the number of observables.

    Args:
        system: The decoding problem.
        prior: The physical error rate that the decoder assumes. By default the system's `p_ref`.
        model: A .stim or .dem file to build the decoder from, in place of the system's own errors.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> decoder = failfast.Lookup(system)
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _name = "lookup"
    _drops_redundant_detectors = True

    def __init__(
        self, system: System, *, prior: float | None = None, model: File | None = None
    ) -> None:
        super().__init__(system, {"prior": prior, "model": model})

    @classmethod
    def _cost(cls, system: System) -> CostModel:
        return CostModel(fixed=2e-7 + 5e-10 * system.detectors, per_fault=1.5e-7)

    def _compile(self, system: System) -> Decode:
        blocks = _Blocks(system)
        if (bits := blocks.detectors.max()) > MOST_BITS:
            raise InputError(
                f"lookup cannot decode {system.name}: it has {bits} connected detectors, and a "
                f"table can hold {MOST_BITS}"
            )
        return _Tables(blocks, list(blocks.each(self._settings.prior)))


def table_work(system: System, prior: float) -> float:
    """Columns times entries, summed over the distinct tables of a system that has no sectors."""
    blocks = _Blocks(system)
    if blocks.detectors.max() > MOST_BITS:
        return np.inf
    return sum(len(each.probabilities) * 2.0**each.bits for each in set(blocks.each(prior)))


class _Block(NamedTuple):
    detectors: int
    observables: int
    effects: tuple[int, ...]
    """For each column, the bits of its detectors and then those of its observables."""
    probabilities: tuple[float, ...]
    sites: tuple[int, ...]
    """The columns at which a site begins, after the first."""

    @property
    def bits(self) -> int:
        both = self.detectors + self.observables
        return both if both <= MOST_BITS else self.detectors

    def cases(self) -> Iterator[tuple[tuple[int, ...], tuple[float, ...]]]:
        for start, stop in zip((0, *self.sites), (*self.sites, None), strict=True):
            yield self.effects[start:stop], self.probabilities[start:stop]


class _Blocks:
    """The parts of a system that share no detector, observable or site, numbered from 0."""

    def __init__(self, system: System) -> None:
        self.system, rows = system, system.detectors + system.observables
        self._effects = scipy.sparse.vstack(
            [system.checks.to_sparse(), system.actions.to_sparse()], "csc"
        )
        ones = np.ones(system.columns, dtype=np.uint8)
        sites = scipy.sparse.csr_array((ones, (system.site_of, np.arange(system.columns))))
        of_row, self._of_column = components(scipy.sparse.vstack([self._effects, sites]))
        self.of_row, self.places = of_row[:rows], places_within(of_row[:rows])
        count = of_row.max() + 1
        self.detectors = np.bincount(of_row[: system.detectors], minlength=count)
        self.observables = np.bincount(of_row[system.detectors : rows], minlength=count)

    def each(self, prior: float) -> Iterator[_Block]:
        places, ends = self.places[self._effects.indices].tolist(), self._effects.indptr.tolist()
        probabilities = self.system.column_probabilities(prior)
        sizes = np.bincount(self._of_column, minlength=len(self.detectors))
        groups = np.split(np.argsort(self._of_column, kind="stable"), np.cumsum(sizes)[:-1])
        for label, columns in enumerate(groups):
            yield _Block(
                int(self.detectors[label]),
                int(self.observables[label]),
                tuple(sum(1 << k for k in places[ends[j] : ends[j + 1]]) for j in columns.tolist()),
                tuple(probabilities[columns].tolist()),
                tuple((np.flatnonzero(np.diff(self.system.site_of[columns])) + 1).tolist()),
            )


class _Tables:
    """Equal blocks share a table, and a shot costs only the blocks in which a detector fires."""

    def __init__(self, blocks: _Blocks, each: list[_Block]) -> None:
        self._blocks, distinct = blocks, list(dict.fromkeys(each))
        width = (int(blocks.observables.max()) + 7) // 8
        sizes = [1 << block.detectors for block in distinct]
        if sum(sizes) * (width + 1) > _MOST_BYTES:
            raise InputError(f"the tables of lookup for {blocks.system.name} would take over 1 GB")
        tables = [_table(block, width) for block in distinct]
        self._answers = np.concatenate([answers for answers, _ in tables])
        self._possible = np.concatenate([possible for _, possible in tables])
        starts = dict(zip(distinct, np.cumsum([0, *sizes]).tolist(), strict=False))
        self._starts = np.array([starts[block] for block in each])
        self._observables = np.argsort(blocks.of_row[blocks.system.detectors :], kind="stable")
        self._first = np.cumsum(blocks.observables) - blocks.observables

    def __call__(self, syndromes: Packed) -> Decoded:
        blocks, count = self._blocks, len(self._starts)
        shots, fired = ones_of(syndromes)
        keys, key_of = np.unique(shots * count + blocks.of_row[fired], return_inverse=True)
        shots, labels = np.divmod(keys, count)
        entries = np.bincount(key_of, 1 << blocks.places[fired], len(keys)).astype(np.int64)
        entries += self._starts[labels]
        valid = np.ones(len(syndromes), dtype=bool)
        valid[shots[~self._possible[entries]]] = False
        which, places = ones_of(self._answers[entries])
        flipped = self._observables[self._first[labels[which]] + places]
        flips = np.zeros((len(syndromes), (blocks.system.observables + 7) // 8), dtype=np.uint8)
        np.add.at(flips, (shots[which], flipped >> 3), (1 << (flipped & 7)).astype(np.uint8))
        return Decoded(observables=flips, valid=valid)


def _table(block: _Block, width: int) -> tuple[Packed, Bools]:
    """For each syndrome the answer, and whether any faults give it."""
    if block.bits < block.detectors + block.observables:
        return _likeliest_sets(block, width)
    table = _outcomes(block).reshape(-1, 1 << block.detectors)
    answers = np.zeros((table.shape[1], width), dtype=np.uint8)
    packed = table.argmax(axis=0).astype("<u4")[:, None].view(np.uint8)
    answers[:, :4] = packed[:, :width]
    return answers, np.asarray(table.any(axis=0))


def _outcomes(block: _Block) -> Floats:
    """The probability of each outcome, whose low bits are the detectors. No term is subtracted, so
    the rarest keep their precision."""
    outcomes = np.arange(1 << block.bits)
    table = (outcomes == 0).astype(np.float64)
    for effects, chances in block.cases():
        moved = sum(p * table[outcomes ^ each] for each, p in zip(effects, chances, strict=True))
        table = max(1 - sum(chances), 0) * table + moved
    return np.asarray(table)


def _likeliest_sets(block: _Block, width: int) -> tuple[Packed, Bools]:
    """Viterbi's algorithm, which takes one site after another."""
    syndromes = np.arange(1 << block.detectors)
    logs = np.where(syndromes == 0, 0.0, -np.inf)
    answers = np.zeros((len(syndromes), width), dtype=np.uint8)
    for effects, chances in block.cases():
        best, chosen = logs + np.log(max(1 - sum(chances), 1e-300)), answers.copy()
        for effect, p in zip(effects, chances, strict=True):
            flips, fired = divmod(effect, len(syndromes))
            moved = logs[syndromes ^ fired] + np.log(p)
            better = np.flatnonzero(moved > best)
            best[better] = moved[better]
            packed = np.frombuffer(flips.to_bytes(width, "little"), dtype=np.uint8)
            chosen[better] = answers[better ^ fired] ^ packed
        logs, answers = best, chosen
    return answers, np.isfinite(logs)
