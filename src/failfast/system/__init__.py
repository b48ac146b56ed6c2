"""The decoding problem: codes, circuits, the catalog and file readers."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.system._dem import mechanisms_of
    from failfast.system._explain import explain
    from failfast.system._faults import FaultSets
    from failfast.system._law import Law
    from failfast.system._limits import LIMITS
    from failfast.system._load import CHOICES, SystemSpec, load_system, make_spec
    from failfast.system._matrix import BitMatrix
    from failfast.system._names import (
        CATALOG_NAME,
        GROUPINGS,
        metadata_of,
        parse_indices,
        rounds_in,
    )
    from failfast.system._operations import operations_of
    from failfast.system._replay import with_faults
    from failfast.system._scaled import stim_source
    from failfast.system._sectors import circuit_sectors, sector_system
    from failfast.system._sources import (
        Sources,
        groupings_of,
        noise_strengths,
        qubit_count,
        qubit_places,
        sources_of,
    )
    from failfast.system._system import WARNING, Layout, Origin, Sector, System, warnings_of
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CATALOG_NAME",
    "CHOICES",
    "GROUPINGS",
    "LIMITS",
    "WARNING",
    "BitMatrix",
    "FaultSets",
    "Law",
    "Layout",
    "Origin",
    "Sector",
    "Sources",
    "System",
    "SystemSpec",
    "circuit_sectors",
    "explain",
    "groupings_of",
    "load_system",
    "make_spec",
    "mechanisms_of",
    "metadata_of",
    "noise_strengths",
    "operations_of",
    "parse_indices",
    "qubit_count",
    "qubit_places",
    "rounds_in",
    "sector_system",
    "sources_of",
    "stim_source",
    "warnings_of",
    "with_faults",
]
