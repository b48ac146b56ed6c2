"""Argument handling and printing."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.cli._main import main
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "main",
]
