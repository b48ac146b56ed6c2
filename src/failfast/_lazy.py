"""Package interfaces whose names are imported when first used, so that commands start at once."""

import ast
import importlib
import inspect
import sys
from collections.abc import Callable
from functools import cache


def lazy_exports(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for a package that imports its `__all__` under TYPE_CHECKING.

    Those imports are read from the package's source, so editors and Python follow the same list.
    """
    module = sys.modules[package]

    @cache
    def homes() -> dict[str, str]:
        nodes = ast.walk(ast.parse(inspect.getsource(module)))
        imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
        return {alias.name: node.module or "" for node in imports for alias in node.names}

    def get(name: str) -> object:
        if name not in module.__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(homes()[name]), name)
        setattr(module, name, value)
        return value

    return get, lambda: list(module.__all__)
