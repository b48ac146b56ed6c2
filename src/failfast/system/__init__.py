"""The decoding problem, which knows no file format."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.catalog import CATALOG_NAME
    from failfast.circuits import (
        GROUPINGS,
        Sources,
        circuit_sectors,
        explain,
        groupings_of,
        mechanisms_of,
        operations_of,
        qubit_count,
        qubit_places,
        sources_of,
        stim_source,
        with_faults,
    )
    from failfast.readers import (
        CHOICES,
        SystemSpec,
        load_system,
        make_spec,
        metadata_of,
        parse_indices,
        rounds_in,
    )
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
    "CATALOG_NAME",
    "CHOICES",
    "DEFAULT_PRIOR",
    "GROUPINGS",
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
    "Sources",
    "System",
    "SystemSpec",
    "are_correlated",
    "check_size",
    "circuit_sectors",
    "components",
    "connected_sectors",
    "count_faults",
    "distinct_effects",
    "explain",
    "flip_chances",
    "groupings_of",
    "load_system",
    "logical_operators",
    "make_spec",
    "mechanisms_of",
    "metadata_of",
    "multiply",
    "nullspace",
    "operations_of",
    "parse_indices",
    "pauli_weights",
    "probabilities_of",
    "qubit_count",
    "qubit_places",
    "restrict_layout",
    "round_cases",
    "round_probabilities",
    "rounds_in",
    "sector_system",
    "solve",
    "sources_of",
    "stacked",
    "stim_source",
    "view_of",
    "warnings_of",
    "weights_of",
    "with_faults",
]
