"""The decoder that a system gets if none is named."""

import numpy as np

from failfast.decoders._decompose import Splitter, whole_errors
from failfast.decoders._verdicts import judge
from failfast.system import FaultSets, System, sector_system

MAX_OSD_COLUMNS = 2000
"""Ordered statistics costs the cube of the size, so larger codes get Relay. A judgement."""

MAX_TRIED_HYPEREDGES = 5000
"""A judgement that keeps the choice of a decoder quick on a large circuit."""


def default_decoder(system: System) -> str:
    if system.default_decoder is not None:
        return system.default_decoder
    parts = [sector_system(system, sector) for sector in system.sectors] or [system]
    if all(np.diff(part.checks.indptr).max() <= 2 for part in parts):
        return "matching"
    if _is_code_capacity(system):
        return "bposd" if system.columns <= MAX_OSD_COLUMNS else "relay"
    return "matching" if all(map(_suits_matching, parts)) else "relay"


def _is_code_capacity(system: System) -> bool:
    """Whether each column is one qubit, flipped with probability p."""
    return system.origin is None and system.divisor == 1 and system.faults == system.columns


def _suits_matching(system: System) -> bool:
    """Whether each hyperedge is two edges, as a surface code's Y error is an X and a Z."""
    errors = whole_errors(system, system.p_ref)
    in_two = all(len(parts or ()) in (1, 2) for parts in map(Splitter(errors).split, errors))
    return in_two and _matching_corrects_hyperedges(system)


def _matching_corrects_hyperedges(system: System) -> bool:
    """A small colour code splits too, but matching then fails on single faults."""
    from failfast.decoders._matching import Matching

    hyperedges = np.flatnonzero(np.diff(system.checks.indptr) > 2)
    tried = hyperedges[:: 1 + len(hyperedges) // MAX_TRIED_HYPEREDGES]
    return not judge(system, Matching(system), FaultSets.from_rows(tried[:, None])).failed.any()
