"""The decoder that a system gets if none is named."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import InputError, Ints
from failfast.decoders._protocol import Decoder
from failfast.decoders._spec import DecoderSpec
from failfast.decoders._trial import Trial, run_trial
from failfast.system import System, sector_system

MAX_OSD_COLUMNS = 2000
"""Ordered statistics costs the cube of the size, so larger systems try BP-LSD. A judgement."""
_MOST_TABLE_WORK = 3e7
"""Columns times outcomes for which a lookup table is tried: some tenths of a second."""
_RARE_HYPEREDGES = 0.01
"""Up to this share of the faults, as with a rare burst, a system is a graph for most purposes."""


class Choice(NamedTuple):
    decoder: DecoderSpec
    grounds: str = ""
    """Sentences for the user, if there was a trial."""


def default_decoder(system: System, options: Mapping[str, str]) -> Choice:
    """Among the decoders that take these options."""
    if system.default_decoder is not None:
        return Choice(DecoderSpec(system.default_decoder, dict(options)))
    return _chosen(system, tuple(options.items()))


@lru_cache(maxsize=4)
def _chosen(system: System, options: tuple[tuple[str, str], ...]) -> Choice:
    parts = [sector_system(system, sector) for sector in system.sectors] or [system]
    if all(_sizes(part).max() <= 2 for part in parts):
        return Choice(DecoderSpec("matching", dict(options)))
    usual = list(_candidates(system, parts))
    specs = []
    for spec in usual:
        with suppress(InputError):
            specs.append(DecoderSpec(spec.name, spec.options | dict(options)).resolve(system))
    if not specs:
        return Choice(DecoderSpec(usual[0].name, dict(options)))
    if len(specs) == 1 or np.isin(system.checks.indices, system.postselected).all():
        return Choice(next((spec for spec in specs if "matching" not in str(spec.name)), specs[0]))
    built: list[tuple[DecoderSpec, Decoder]] = []
    for spec in specs:
        with suppress(InputError):
            built.append((spec, spec.build(system)))
    if len(built) < 2:
        return Choice(built[0][0] if built else specs[0])
    specs, decoders = [spec for spec, _ in built], [decoder for _, decoder in built]
    prior = specs[0].settings(system).prior
    return _judged(specs, run_trial(system, prior, decoders, [each.cost(system) for each in specs]))


def _candidates(system: System, parts: list[System]) -> Iterator[DecoderSpec]:
    """In the order in which the field would pick them. Only clear evidence changes that order."""
    is_small = max(part.columns for part in parts) <= MAX_OSD_COLUMNS
    matching = [DecoderSpec("matching")]
    if _are_two_graphs(system) and not (system.sectors or system.left_out):
        matching.insert(bool(system.heralds.size), DecoderSpec("correlated-matching"))
    suits = len(matching) > 1 or all(_hyperedge_share(part) < _RARE_HYPEREDGES for part in parts)
    others = [DecoderSpec("relay"), DecoderSpec("bposd" if is_small else "bplsd")]
    is_code_capacity = system.origin is None and system.faults == system.columns
    yield from matching * suits
    yield from reversed(others) if is_small and is_code_capacity else others
    yield from matching * (not suits)
    work = (part.columns * 2.0 ** min(part.detectors + part.observables, 99) for part in parts)
    if sum(work) <= _MOST_TABLE_WORK:
        yield DecoderSpec("lookup")


def _judged(specs: list[DecoderSpec], trial: Trial) -> Choice:
    def best(among: list[int]) -> int:
        return min(among, key=lambda k: sum(trial.beats(other, k) for other in among))

    everyone = list(range(len(specs)))
    winner = best(everyone)
    second = best([k for k in everyone if k != winner])
    name, runner_up = specs[winner].name, specs[second].name
    (sets, ours, theirs), (shots, own, other) = trial.scores(winner, second)
    grounds = (
        f"The decoder was chosen by a trial. Of {sets} light sets of faults and {shots} noisy "
        f"shots, {name} failed on {ours} and {own}, and the runner-up, {runner_up}, on {theirs} "
        f"and {other}."
    )
    if winner:
        grounds += (
            f" The usual choice for such a system, {specs[0].name}, did clearly worse. Other sizes "
            "of this code may still get it, so name a --decoder to compare them."
        )
    return Choice(specs[winner], grounds)


def _without_heralds(system: System) -> scipy.sparse.csc_matrix:
    checks = np.setdiff1d(np.arange(system.detectors), system.heralds)
    return system.checks.to_sparse().tocsr()[checks].tocsc()


def _sizes(system: System) -> Ints:
    return np.asarray(np.diff(_without_heralds(system).indptr))


def _hyperedge_share(system: System) -> float:
    return float(np.average(_sizes(system) > 2, weights=system.multiplicities))


def _are_two_graphs(system: System) -> bool:
    """Whether each hyperedge is an edge in each of two graphs, as a surface code's Y error is.

    An edge that could be two boundary edges, one from each graph, is left out of the graphs.
    """
    checks, sizes = _without_heralds(system), _sizes(system)
    if sizes.max() > 4:
        return False
    ends = checks.indices[checks.indptr[:-1][sizes == 2, None] + np.arange(2)]
    at_boundary = np.isin(ends, checks.indices[checks.indptr[:-1][sizes == 1]])
    ends = ends[~at_boundary.all(axis=1)]
    links = scipy.sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (checks.shape[0],) * 2)
    graph_of = connected_components(links, directed=False)[1]
    column_of = np.repeat(np.arange(system.columns), sizes)
    counts = np.unique(column_of * len(graph_of) + graph_of[checks.indices], return_counts=True)[1]
    return bool(counts.max() <= 2) and _hyperedge_share(system) >= _RARE_HYPEREDGES
