from ._arguments import File, Indices, Names
from ._faults import FaultSets, joined, owners, taken
from ._gf2 import Bits, logical_operators, multiply, nullspace, solve
from ._groups import group_rows, group_system, groups_that_can_fail
from ._law import (
    PAULI_CASES,
    Law,
    flip_chances,
    pauli_weights,
    probabilities_of,
    stacked,
    weights_of,
)
from ._limits import LIMITS, check_size
from ._matrix import BitMatrix
from ._mechanisms import Mechanisms, distinct_effects
from ._parts import DEFAULT_PRIOR, Layout, Origin, Sector
from ._program import Program
from ._sectors import are_correlated, components, connected_sectors, restrict_layout, sector_system
from ._simulation import NOT_LINEAR, SEED_BITS, Simulation, with_seed_columns
from ._simulator import Simulator, imported
from ._system import WARNING, System, warnings_of
from ._view import (
    SECOND_ORDER,
    TOLERANCE,
    Rounding,
    count_faults,
    round_cases,
    round_probabilities,
    view_of,
)

__all__ = [
    "DEFAULT_PRIOR",
    "LIMITS",
    "NOT_LINEAR",
    "PAULI_CASES",
    "SECOND_ORDER",
    "SEED_BITS",
    "TOLERANCE",
    "WARNING",
    "BitMatrix",
    "Bits",
    "FaultSets",
    "File",
    "Indices",
    "Law",
    "Layout",
    "Mechanisms",
    "Names",
    "Origin",
    "Program",
    "Rounding",
    "Sector",
    "Simulation",
    "Simulator",
    "System",
    "are_correlated",
    "check_size",
    "components",
    "connected_sectors",
    "count_faults",
    "distinct_effects",
    "flip_chances",
    "group_rows",
    "group_system",
    "groups_that_can_fail",
    "imported",
    "joined",
    "logical_operators",
    "multiply",
    "nullspace",
    "owners",
    "pauli_weights",
    "probabilities_of",
    "restrict_layout",
    "round_cases",
    "round_probabilities",
    "sector_system",
    "solve",
    "stacked",
    "taken",
    "view_of",
    "warnings_of",
    "weights_of",
    "with_seed_columns",
]
