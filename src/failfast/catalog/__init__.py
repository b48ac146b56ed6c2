"""The paper's codes and circuits, by name."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.catalog._catalog import EXAMPLES, Request, build, misspelt
    from failfast.catalog._names import CATALOG_NAME, check_catalog_size, is_catalog_name
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CATALOG_NAME",
    "EXAMPLES",
    "Request",
    "build",
    "check_catalog_size",
    "is_catalog_name",
    "misspelt",
]
