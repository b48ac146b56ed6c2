"""How a result shows itself in a notebook. The top package fills this in from `report`."""

from collections.abc import Callable
from typing import Any

_view: Callable[[Any], str] = repr


def set_notebook_view(view: Callable[[Any], str]) -> None:
    global _view
    _view = view


def notebook_view(result: object) -> str:
    return _view(result)
