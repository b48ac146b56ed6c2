from ._load import SystemSpec, load_system, make_spec, read_object
from ._names import metadata_of, p_in, parse_indices, rounds_in
from ._options import CHOICES, ReadOptions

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
