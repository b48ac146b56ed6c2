"""The decoder that a system gets if none is named."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from failfast.core import InputError, Ints
from failfast.decoders._cost import CostModel, unknown_cost
from failfast.decoders._elimination import is_pure_erasure
from failfast.decoders._light import LOOK_UP_SECONDS, branching
from failfast.decoders._lookup import table_work
from failfast.decoders._protocol import Decoder
from failfast.decoders._registry import adapter_of
from failfast.decoders._rows import needed_sectors, part_of
from failfast.decoders._settings import DEEPEST_TABLE, Settings, TableSettings
from failfast.system import System

MAX_OSD_COLUMNS = 2000
"""Ordered statistics costs the cube of the size, so larger systems try BP-LSD. A judgement."""
_MOST_TABLE_WORK = 1e8
"""Columns times entries up to which every syndrome is tabulated: about a second."""
_TABLE_SHOTS = 10
"""The longest search of a table of light sets may cost as much as so many easy shots.
Most searches end far sooner. A judgement."""
_RARE_HYPEREDGES = 0.01
"""Up to this share of the faults, as with a rare burst, a system is a graph for most purposes."""
_TABULATED = (
    "Every syndrome fits in a table. Larger sizes of this code may get another decoder, so name a "
    "--decoder to compare them."
)

Referee: TypeAlias = Callable[
    [System, float, Mapping[str, Decoder], Sequence[CostModel]], tuple[str, str]
]
"""Tries decoders at a prior, the usual one first. It gives the winner's name and the grounds."""


class Choice(NamedTuple):
    name: str
    options: Mapping[str, str]
    grounds: str = ""
    """Sentences for the user on how it was chosen."""


def default_decoder(system: System, options: Mapping[str, str], referee: Referee) -> Choice:
    """Among the decoders that take these options."""
    if system.default_decoder is not None:
        return Choice(system.default_decoder, options)
    return _chosen(system.model or system, tuple(options.items()), referee)


@lru_cache(maxsize=4)
def _chosen(system: System, pairs: tuple[tuple[str, str], ...], referee: Referee) -> Choice:
    options, parts = dict(pairs), [part_of(system, sector) for sector in needed_sectors(system)]
    if all(_sizes(part).max() <= 2 for part in parts):
        return Choice("matching", options)
    usual, taking = list(_candidates(system, parts)), dict[str, Settings]()
    for name in ["lookup", *usual]:
        with suppress(InputError):
            taking[name] = adapter_of(name)._settings_class.on(system, options, name)
    lookup, names = taking.pop("lookup", None), list(taking)
    if not names:
        return Choice(usual[0], options)
    if np.isin(system.checks.indices, system.postselected).all():
        return Choice(next((name for name in names if "matching" not in name), names[0]), options)
    if lookup and sum(table_work(part, lookup.prior) for part in parts) <= _MOST_TABLE_WORK:
        return Choice("lookup", options, _TABULATED)
    name, grounds = _tried(system, names, options, taking[names[0]].prior, referee)
    if isinstance(taking[name], TableSettings) and taking[name].cut is None:
        options.setdefault("table", str(_depth(parts, _cost(name, system))))
    return Choice(name, options, grounds)


def suited_decoders(system: System) -> list[str]:
    """Those that the field would try on this system, in order."""
    if system.simulation and not system.model:
        return []
    system = system.model or system
    return list(_candidates(system, [part_of(system, each) for each in needed_sectors(system)]))


def _candidates(system: System, parts: list[System]) -> Iterator[str]:
    """In the order in which the field would pick them. Only clear evidence changes that order."""
    is_small = max(part.columns for part in parts) <= MAX_OSD_COLUMNS
    matching = ["matching"]
    if not (system.sectors or system.left_out) and _are_two_graphs(parts[0]):
        matching.insert(bool(system.heralds.size), "correlated-matching")
    suits = len(matching) > 1 or all(_hyperedge_share(part) < _RARE_HYPEREDGES for part in parts)
    others = ["relay", "bposd" if is_small else "bplsd"]
    is_code_capacity = system.origin is None and system.faults == system.columns
    yield from ["elimination"] * all(map(is_pure_erasure, parts))
    yield from matching * suits
    yield from reversed(others) if is_small and is_code_capacity else others
    yield from matching * (not suits)


def _cost(name: str, system: System) -> CostModel:
    return adapter_of(name)._cost(system) or unknown_cost(system)


def _depth(parts: list[System], cost: CostModel) -> int:
    """Pairs always, and more faults while the search stays affordable."""
    ways, depth = max(branching(part.checks) for part in parts), 2
    most = _TABLE_SHOTS * float(cost.seconds(depth, 0)) / LOOK_UP_SECONDS
    while depth < DEEPEST_TABLE and ways**depth <= most:
        depth += 1
    return depth


def _tried(
    system: System, names: list[str], options: Mapping[str, str], prior: float, referee: Referee
) -> tuple[str, str]:
    """The decoders are tried without a table, since they must do well where it has no answer."""
    built: dict[str, Decoder] = {}
    for name in names if len(names) > 1 else ():
        build: Any = adapter_of(name)
        with suppress(InputError):
            built[name] = build(system, **options)
    if len(built) < 2:
        return next(iter(built), names[0]), ""
    return referee(system, prior, built, [_cost(name, system) for name in built])


def _without_heralds(system: System) -> scipy.sparse.csc_matrix:
    checks = np.setdiff1d(np.arange(system.detectors), system.heralds)
    return system.checks.to_sparse().tocsr()[checks].tocsc()


def _sizes(system: System) -> Ints:
    return np.asarray(np.diff(_without_heralds(system).indptr))


def _hyperedge_share(system: System) -> float:
    return float(np.average(_sizes(system) > 2, weights=system.column_probabilities(system.p_ref)))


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
