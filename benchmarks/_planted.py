"""Systems with an exactly known rate, and flaws planted in them at random.

A system is several small codes side by side. It is too large to enumerate, while the rate of each
code is a sum over all its syndromes. That sum uses none of the techniques.
"""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

import failfast
from failfast.core import pack, unpack
from failfast.system import BitMatrix
from failfast.system._gf2 import logical_operators

FAMILIES = ("repetition", "surface", "colour", "bicycle")
FLAWS = ("burst", "quiet part", "undetectable", "decoder bug")
PRIOR, DIVISOR = 1e-2, 1e9
"""A bit flips with about the probability p. The divisor leaves room for far rarer faults."""


@dataclass(frozen=True)
class Block:
    checks: np.ndarray
    actions: np.ndarray
    noise: np.ndarray
    """Each column's probability, over p."""
    postselected: tuple[int, ...] = ()
    answers: np.ndarray | None = None
    """For each syndrome as an integer, the observables that the decoder flips."""

    @property
    def effects(self) -> np.ndarray:
        """Each column as an integer: its detectors in the low bits, then its observables."""
        rows = np.vstack([self.checks, self.actions])
        return (1 << np.arange(len(rows))) @ rows

    def with_column(self, members: np.ndarray, noise: float) -> "Block":
        """With a fault that flips these bits together."""
        return replace(
            self,
            checks=np.column_stack([self.checks, self.checks[:, members].sum(axis=1) % 2]),
            actions=np.column_stack([self.actions, self.actions[:, members].sum(axis=1) % 2]),
            noise=np.append(self.noise, noise),
        )

    def outcomes(self, p: float) -> np.ndarray:
        """The probability of each [observables, syndrome]. Only positive terms are added."""
        table = np.zeros(1 << len(self.checks) + len(self.actions))
        table[0], index = 1, np.arange(len(table))
        odd = -np.expm1(np.rint(self.noise * DIVISOR) * np.log1p(-2 * p / DIVISOR)) / 2
        for effect, chance in zip(self.effects, odd, strict=True):
            table = (1 - chance) * table + chance * table[index ^ effect]
        return table.reshape(-1, 1 << len(self.checks))

    def rate(self, p: float) -> float:
        """Per kept shot."""
        table, syndromes = self.outcomes(p), np.arange(1 << len(self.checks))
        kept = syndromes & sum(1 << row for row in self.postselected) == 0
        wrong = np.arange(len(table))[:, None] != self.answers
        return float((table * wrong)[:, kept].sum() / table[:, kept].sum())


class Tables:
    """A decoder that looks up each block's syndrome."""

    key = "tables"

    def __init__(self, blocks: list[Block]) -> None:
        self._blocks = blocks
        self._edges = np.cumsum([0, *(len(block.checks) for block in blocks)])

    def decode(self, syndromes: np.ndarray) -> failfast.Decoded:
        fired, flips = unpack(syndromes, self._edges[-1]), []
        for block, (start, end) in zip(self._blocks, itertools.pairwise(self._edges), strict=True):
            answers = block.answers[fired[:, start:end] @ (1 << np.arange(end - start))]
            flips.append(answers[:, None] >> np.arange(len(block.actions)) & 1)
        return failfast.Decoded(observables=pack(np.hstack(flips)), valid=np.ones(len(fired), bool))


@dataclass(frozen=True)
class Planted:
    system: failfast.System
    decoder: failfast.Decoder
    p: float
    rate: float
    family: str
    flaw: str
    unflawed: float
    """The rate of the same codes without the flaw."""


def planted(
    seed: int, index: int, *, flawed: bool = True, log_p: tuple[float, float] = (-6, -3)
) -> Planted:
    """Families, flaws and post-selection go round with the index; the rest is random."""
    rng = np.random.default_rng([seed, index])
    family, flaw = FAMILIES[index % 4], FLAWS[index // 4 % 4] if flawed else "none"
    code, logical = _code(family, rng)
    blocks = [
        replace(code, noise=rng.uniform(0.7, 1.4, len(code.noise)))
        for _ in range(math.ceil(rng.uniform(60, 160) / len(code.noise)))
    ]
    if index // 16 % 3 == 2:
        rows = rng.choice(len(code.checks), 2, replace=False)
        blocks = [replace(block, postselected=tuple(rows.tolist())) for block in blocks]
    blocks, p = [_with_decoder(block, family) for block in blocks], 10 ** rng.uniform(*log_p)
    unflawed = _total(blocks, p)
    if flawed:
        blocks = _with_flaw(blocks, family, flaw, logical, rng)
    system = _system(blocks)
    exact_matching = family in ("repetition", "surface") and flaw != "decoder bug"
    decoder = failfast.Matching(system) if exact_matching else Tables(blocks)
    return Planted(system, decoder, p, _total(blocks, p), family, flaw, unflawed)


def _with_flaw(
    blocks: list[Block], family: str, flaw: str, logical: np.ndarray, rng: np.random.Generator
) -> list[Block]:
    first, *others = blocks
    if flaw == "burst":
        size = rng.integers(2, max(len(logical) // 2, 2) + 1)
        start = rng.integers(len(logical) - size + 1)
        burst = first.with_column(logical[start : start + size], 10 ** rng.uniform(-7, -2))
        return [_with_decoder(burst, family), *others]
    if flaw == "undetectable":
        return [first.with_column(logical, 10 ** rng.uniform(-8.5, -5)), *others]
    if flaw == "quiet part":
        quiet, _ = _repetition(int(rng.integers(2, 6)))
        quiet = replace(
            quiet, noise=rng.uniform(0.5, 2, len(quiet.noise)) * 10 ** rng.uniform(-4, -1)
        )
        return [*blocks, _with_decoder(quiet, family)]
    answers = first.answers.copy()
    for _ in range(rng.integers(1, 6)):
        faults = rng.choice(first.effects, rng.integers(1, 4), replace=False)
        answers[np.bitwise_xor.reduce(faults) % len(answers) or 1] ^= 1
    return [replace(first, answers=answers), *others]


def _with_decoder(block: Block, family: str) -> Block:
    """Matching's own answers on a graph, and otherwise the likeliest class at the prior."""
    if family not in ("repetition", "surface"):
        return replace(block, answers=block.outcomes(PRIOR).argmax(axis=0))
    syndromes = np.arange(1 << len(block.checks))[:, None] >> np.arange(len(block.checks)) & 1
    decoded = failfast.Matching(_system([block])).decode(pack(syndromes))
    return replace(block, answers=decoded.observables[:, 0].astype(np.int64))


def _total(blocks: list[Block], p: float) -> float:
    return -math.expm1(sum(math.log1p(-block.rate(p)) for block in blocks))


def _system(blocks: list[Block]) -> failfast.System:
    starts = np.cumsum([0, *(len(block.checks) for block in blocks)])
    postselected = [s + row for s, b in zip(starts, blocks, strict=False) for row in b.postselected]
    return failfast.System(
        name="planted",
        checks=BitMatrix.from_matrix(scipy.linalg.block_diag(*(b.checks for b in blocks))),
        actions=BitMatrix.from_matrix(scipy.linalg.block_diag(*(b.actions for b in blocks))),
        multiplicities=np.rint(np.concatenate([b.noise for b in blocks]) * DIVISOR).astype(int),
        divisor=DIVISOR,
        p_ref=PRIOR,
        postselected=np.array(sorted(postselected), dtype=np.int64),
    )


def _code(family: str, rng: np.random.Generator) -> tuple[Block, np.ndarray]:
    """A code, and the bits of one of its lightest logicals, in order along it."""
    if family == "repetition":
        return _repetition(int(rng.integers(7, 15)))
    if family == "surface":
        return _surface(int(rng.integers(5, 8)), int(rng.integers(3, 5)))
    block, logicals = _hypergraph_code(family)
    return block, rng.choice(logicals)


@functools.cache
def _hypergraph_code(family: str) -> tuple[Block, np.ndarray]:
    checks, dual = (_colour(5),) * 2 if family == "colour" else _bicycle()
    actions = logical_operators(checks, dual).astype(np.int64)
    block = Block(checks[_independent(checks)], actions, np.ones(checks.shape[1]))
    for weight in itertools.count(3):
        sets = np.array(list(itertools.combinations(range(checks.shape[1]), weight)))
        effects = np.bitwise_xor.reduce(block.effects[sets], axis=1)
        found = sets[(effects > 0) & (effects % (1 << len(block.checks)) == 0)]
        if len(found):
            return block, found
    raise AssertionError


def _independent(checks: np.ndarray) -> list[int]:
    kept, span = [], {0}
    for row, value in enumerate((checks @ (1 << np.arange(checks.shape[1]))).tolist()):
        if value not in span:
            kept.append(row)
            span |= {value ^ other for other in span}
    return kept


def _repetition(length: int) -> tuple[Block, np.ndarray]:
    checks = (np.eye(length - 1, length) + np.eye(length - 1, length, k=1)).astype(np.int64)
    return Block(checks, np.eye(1, length, dtype=np.int64), np.ones(length)), np.arange(length)


def _surface(length: int, height: int) -> tuple[Block, np.ndarray]:
    """The faces of one type of a rotated surface code, whose logicals run along its length."""
    bits = np.arange(length * height).reshape(height, length)
    faces = [
        np.isin(np.arange(bits.size), bits[max(row, 0) : row + 2, column : column + 2])
        for row in range(-1, height)
        for column in range(length - 1)
        if (row + column) % 2
    ]
    action = np.isin(np.arange(bits.size), bits[:, 0])[None]
    return Block(np.array(faces, int), action.astype(int), np.ones(bits.size)), bits[1]


def _colour(distance: int) -> np.ndarray:
    """The triangular 6.6.6 code: every third site of a triangular lattice is a face."""
    size = 3 * (distance - 1) // 2
    sites = [(a, b) for a in range(size + 1) for b in range(size + 1 - a)]
    bits = [site for site in sites if (site[0] - site[1]) % 3 != 1]
    steps = {(1, 0), (0, 1), (-1, 0), (0, -1), (1, -1), (-1, 1)}
    faces = (site for site in sites if site not in bits)
    return np.array([[(x - a, y - b) in steps for x, y in bits] for a, b in faces], int)


def _bicycle() -> tuple[np.ndarray, np.ndarray]:
    """The [[30, 4, 6]] bicycle code, with A = 1 + x + x² and B = 1 + x² + x⁷ modulo x¹⁵ − 1."""
    a, b = (sum(np.roll(np.eye(15, dtype=int), k, 1) for k in ks) for ks in ((0, 1, 2), (0, 2, 7)))
    return np.hstack([a, b]), np.hstack([b.T, a.T])
