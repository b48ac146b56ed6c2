"""The decoder that a system gets if none is named."""

import numpy as np

from failfast.decoders._decompose import Splitter, whole_errors
from failfast.system._sectors import sector_system
from failfast.system._system import System

MAX_OSD_COLUMNS = 2000
"""Ordered statistics costs the cube of the size, so larger codes get Relay."""


def default_decoder(system: System) -> str:
    if system.default_decoder is not None:
        return system.default_decoder
    parts = [sector_system(system, sector) for sector in system.sectors] or [system]
    if all(np.diff(part.checks.indptr).max() <= 2 for part in parts):
        return "matching"
    if _is_code_capacity(system):
        return "bposd" if system.columns <= MAX_OSD_COLUMNS else "relay"
    return "matching" if all(map(_splits_in_two, parts)) else "relay"


def _is_code_capacity(system: System) -> bool:
    """Whether each column is one qubit, flipped with probability p."""
    return system.origin is None and system.divisor == 1 and system.faults == system.columns


def _splits_in_two(system: System) -> bool:
    """Whether each hyperedge is two of the edges, as a surface code's Y is an X and a Z."""
    errors = whole_errors(system, system.p_ref)
    splits = map(Splitter(errors).into_known_edges, errors)
    return all(parts is not None and len(parts) <= 2 for parts in splits)
