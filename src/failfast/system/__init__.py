"""The decoding problem: codes, circuits, the catalog and file readers."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.system._dem import mechanisms_of
    from failfast.system._explain import explain
    from failfast.system._faults import FaultSets
    from failfast.system._limits import LIMITS
    from failfast.system._load import CHOICES, SystemSpec, load_system, make_spec
    from failfast.system._matrix import BitMatrix
    from failfast.system._names import parse_indices
    from failfast.system._operations import operations_of
    from failfast.system._sectors import circuit_sectors, sector_system
    from failfast.system._system import WARNING, Origin, Sector, System, warnings_of
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CHOICES",
    "LIMITS",
    "WARNING",
    "BitMatrix",
    "FaultSets",
    "Origin",
    "Sector",
    "System",
    "SystemSpec",
    "circuit_sectors",
    "explain",
    "load_system",
    "make_spec",
    "mechanisms_of",
    "operations_of",
    "parse_indices",
    "sector_system",
    "warnings_of",
]
