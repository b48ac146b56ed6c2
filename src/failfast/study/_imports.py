"""Importing once what many forks of a process will need."""

import importlib
import pkgutil

from failfast.analysis import TECHNIQUES


def import_techniques(*, with_matching: bool = True) -> None:
    """Also since threads that import at once can meet each other's half-made modules."""
    packages = {each.settings.__module__.split(".")[1] for each in TECHNIQUES}
    packages |= {"system", "circuits", "catalog", "readers", "decoders", "analysis", "store"}
    if with_matching:  # It takes longer than a small analysis.
        importlib.import_module("pymatching")
    for name in sorted(packages):
        package = importlib.import_module(f"failfast.{name}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
