"""The random search for light logicals, where the decision tree is out of reach."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.sparse

from failfast._native import logicals as native
from failfast.core import Ints, no_ints, stream
from failfast.decoders import Decoder
from failfast.minweight._deadline import late
from failfast.minweight._findings import Findings
from failfast.minweight._problem import Problem, no_rows, parts_of, problem_of
from failfast.minweight._time import check_guesses, layers
from failfast.minweight._tree import relax, search_whole
from failfast.system import System

TRIALS_PER_TASK = 250
"""About a second of work. The constants here are judgements: they decide how soon light logicals
turn up, and never what is proven."""

_ENTRIES_PER_TRIAL = 60_000
"""A trial on a check matrix with this many entries, zeros included, takes about 4 ms."""
_DEAREST_TRIAL = 2000
"""A window whose trial would count as more than this many is left out."""
_WINDOWS = (1, 2, 4)
"""The layers of detectors in each window of time that is searched."""
_HANDICAP = 8
"""A method that has not found the lightest weight gets this many times fewer trials."""
_BASES = 160
"""The bases that one trial of information-set decoding visits."""
_RETIMED = 8
"""How many of a task's lightest logicals are moved to other times, and the steps for each."""
_RETIMING_STEPS = 20_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    """The outcomes of a run of trials."""

    weights: Ints
    """For each trial, the weight of the logical that it found, or 0."""
    hits: Ints
    """The logicals of the trials that found the lowest of those weights, in order."""
    findings: Findings


@dataclass(frozen=True, kw_only=True, eq=False)
class RunTrials:
    """Shares `trials` between the methods and the windows of time, favouring the best so far."""

    part: int
    trials: int
    seed: int
    labels: tuple[int, ...]
    windows: bool = True
    quick: bool = False
    """Use only information sets, in the smallest window."""
    deadline: float | None = None

    def steps(self, system: System, decoder: Decoder, resume: Trials | None) -> Iterator[Trials]:
        if resume is not None:
            return
        part = parts_of(system)[self.part]
        rng = stream(self.seed, system.key, "logical search", self.part, self.windows, self.labels)
        found = [] if late(self.deadline) else list(self._logicals(part, rng))
        findings = Findings.of(logical[None] for logical in found)
        hits = [logical for logical in found if len(logical) == findings.weight]
        if self.windows and not late(self.deadline):
            findings = Findings.union([findings, *_retimed(part, findings.lightest[:_RETIMED])])
        yield Trials(
            weights=np.array([len(logical) for logical in found], dtype=np.int64),
            hits=np.array(hits) if hits else no_rows(),
            findings=findings,
        )

    def _logicals(self, system: System, rng: np.random.Generator) -> Iterator[Ints]:
        """A logical for each trial, checked against H and A, or else an empty set."""
        windows = _windows(system, rng, _WINDOWS if self.windows else ())
        windows = [window for window in windows if window.cost <= self.trials / 4] or windows[:1]
        arms = list(itertools.product(windows, _METHODS))[: 1 if self.quick else None]
        charged, lightest, spent = np.zeros(len(arms)), np.full(len(arms), np.inf), 0.0
        while arms and spent < self.trials and not late(self.deadline):
            arm = int(np.argmin(charged))
            window, method = arms[arm]
            logical = np.sort(window.columns[method(window.problem, rng)])
            if problem_of(system).are_logicals(logical[None])[0]:
                lightest[arm] = min(lightest[arm], len(logical))
                yield logical
            else:
                yield no_ints()
            spent += window.cost
            charged[arm] += window.cost * (1 if lightest[arm] == lightest.min() else _HANDICAP)


@dataclass(frozen=True, eq=False)
class _Window:
    columns: Ints
    problem: Problem

    @property
    def cost(self) -> float:
        return max(1.0, self.problem.checks.rows * self.problem.columns / _ENTRIES_PER_TRIAL)


def _windows(system: System, rng: np.random.Generator, spans: tuple[int, ...]) -> list[_Window]:
    """The problems within a few layers of detectors, then the whole; those that have logicals."""
    count = int(_layers(system).max(initial=0)) + 1
    ranges = [(int(rng.integers(count - span + 1)), span) for span in spans if span < count]
    return list(filter(None, (_window(system, *each) for each in (*ranges, (0, count)))))


_layers = lru_cache(maxsize=2)(layers)


@lru_cache(maxsize=64)
def _window(system: System, first: int, span: int) -> _Window | None:
    whole = problem_of(system)
    outside = (_layers(system) < first) | (_layers(system) >= first + span)
    inside = outside.astype(np.int64) @ system.checks.to_sparse() == 0
    columns = np.flatnonzero(inside & (np.diff(whole.effects.indptr) > 0))
    window = _Window(columns, whole.restricted(columns))
    return window if window.cost <= _DEAREST_TRIAL and window.problem.has_logicals else None


def _by_information_sets(problem: Problem, rng: np.random.Generator) -> Ints:
    return native.information_sets(problem, _BASES, int(rng.integers(2**63)))


def _by_appended_row(problem: Problem, rng: np.random.Generator) -> Ints:
    """Decodes the syndrome that only a random sum of rows of A and H, appended to H, sees."""
    checks = problem.checks.to_sparse().tocsr()
    row = scipy.sparse.csr_matrix(_random_row(problem, rng))
    syndrome = np.zeros(checks.shape[0] + 1, dtype=np.uint8)
    syndrome[-1] = 1
    return _decode(scipy.sparse.vstack([checks, row]), syndrome, rng)


def _by_decimation(problem: Problem, rng: np.random.Generator) -> Ints:
    """Fixes one column of that row to 1 and its others to 0, and decodes the rest without it."""
    row = _random_row(problem, rng)
    if not row.any():
        return no_ints()
    fixed, free = rng.choice(np.flatnonzero(row)), np.flatnonzero(row == 0)
    checks = problem.checks.to_sparse()
    syndrome = checks[:, [fixed]].toarray().ravel()
    return np.append(free[_decode(checks[:, free], syndrome, rng)], fixed)


_METHODS: tuple[Callable[[Problem, np.random.Generator], Ints], ...] = (
    _by_information_sets,
    _by_appended_row,
    _by_decimation,
)


def _random_row(problem: Problem, rng: np.random.Generator) -> Ints:
    """A sum of few rows as often as one of many: belief propagation does best with light rows."""
    observables, detectors = problem.actions.rows, problem.checks.rows
    chosen = np.zeros(detectors + observables, dtype=np.int64)
    chosen[rng.permutation(detectors)[: rng.integers(3)]] = 1
    chosen[detectors:] = rng.random(observables) < rng.choice([0, 0.5])
    chosen[detectors + rng.integers(observables)] = 1
    return np.asarray(chosen @ problem.effects % 2, dtype=np.int64)


def _decode(checks: scipy.sparse.spmatrix, syndrome: Ints, rng: np.random.Generator) -> Ints:
    """BP-OSD from a low uniform prior, perturbed at random. The answer may be invalid."""
    import ldpc

    rows, columns = checks.shape
    if not checks.nnz:
        return no_ints()
    # ldpc writes out of bounds if the sweep is longer than the columns outside a basis.
    order = int(np.clip(columns - rows, 0, 7))
    decoder = ldpc.BpOsdDecoder(
        scipy.sparse.csr_matrix(checks, dtype=np.uint8),
        error_channel=(1 / (1 + np.exp(4 * rng.lognormal(0, 0.2, columns)))).tolist(),
        max_iter=20,
        bp_method="minimum_sum",
        ms_scaling_factor=0.8,
        osd_method="osd_cs" if order else "osd_0",
        osd_order=order,
        input_vector_type="syndrome",
    )
    return np.flatnonzero(decoder.decode(syndrome.astype(np.uint8)))


def _retimed(system: System, logicals: Ints) -> Iterator[Findings]:
    """For each logical, those made of the same errors at any times, found by the decision tree."""
    if (class_of := _classes(system)) is None:
        return
    for logical in logicals:
        columns = np.flatnonzero(np.isin(class_of, class_of[logical]))
        found = search_whole(problem_of(system).restricted(columns), len(logical), _RETIMING_STEPS)
        yield Findings.of(columns[table] for table in found.tables)


@lru_cache(maxsize=2)
def _classes(system: System) -> Ints | None:
    guesses = check_guesses(system)
    return relax(problem_of(system), guesses[0])[1] if guesses else None
