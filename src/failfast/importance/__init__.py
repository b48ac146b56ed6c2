"""Independent draws of failures: a core with a known probability, and ordinary noise around it."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.importance._settings import ImportanceSettings
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "ImportanceSettings",
]
