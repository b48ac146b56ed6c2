"""From a name, a file or an object to a system."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.readers._load import SystemSpec, load_system, make_spec, read_object
    from failfast.readers._names import metadata_of, p_in, parse_indices, rounds_in
    from failfast.readers._options import CHOICES, ReadOptions
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CHOICES",
    "ReadOptions",
    "SystemSpec",
    "load_system",
    "make_spec",
    "metadata_of",
    "p_in",
    "parse_indices",
    "read_object",
    "rounds_in",
]
