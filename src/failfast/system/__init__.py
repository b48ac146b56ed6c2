"""The decoding problem, which knows no file format."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.system._arguments import File, Indices, Names
    from failfast.system._faults import FaultSets
    from failfast.system._gf2 import Bits, logical_operators, multiply, nullspace, solve
    from failfast.system._law import (
        PAULI_CASES,
        Law,
        flip_chances,
        pauli_weights,
        probabilities_of,
        stacked,
        weights_of,
    )
    from failfast.system._limits import LIMITS, check_size
    from failfast.system._matrix import BitMatrix
    from failfast.system._mechanisms import Mechanisms, distinct_effects
    from failfast.system._sectors import (
        are_correlated,
        components,
        connected_sectors,
        restrict_layout,
        sector_system,
    )
    from failfast.system._system import (
        DEFAULT_PRIOR,
        WARNING,
        Layout,
        Origin,
        Sector,
        System,
        warnings_of,
    )
    from failfast.system._view import (
        SECOND_ORDER,
        TOLERANCE,
        Rounding,
        count_faults,
        round_cases,
        round_probabilities,
        view_of,
    )
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "DEFAULT_PRIOR",
    "LIMITS",
    "PAULI_CASES",
    "SECOND_ORDER",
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
    "Rounding",
    "Sector",
    "System",
    "are_correlated",
    "check_size",
    "components",
    "connected_sectors",
    "count_faults",
    "distinct_effects",
    "flip_chances",
    "logical_operators",
    "multiply",
    "nullspace",
    "pauli_weights",
    "probabilities_of",
    "restrict_layout",
    "round_cases",
    "round_probabilities",
    "sector_system",
    "solve",
    "stacked",
    "view_of",
    "warnings_of",
    "weights_of",
]
