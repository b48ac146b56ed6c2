from ._catalog import EXAMPLES, Request, build, misspelt
from ._names import CATALOG_NAME, check_catalog_size, is_catalog_name, lossy_distance
from ._reloading import reloading_memory

__all__ = [
    "CATALOG_NAME",
    "EXAMPLES",
    "Request",
    "build",
    "check_catalog_size",
    "is_catalog_name",
    "lossy_distance",
    "misspelt",
    "reloading_memory",
]
