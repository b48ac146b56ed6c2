"""The rules between packages that import-linter's layers do not cover."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import failfast

SOURCE = Path(failfast.__file__).parent
PACKAGES = sorted(path.parent.name for path in SOURCE.glob("[a-z]*/__init__.py"))


def test_no_package_reaches_into_another():
    reaches = [
        f"{path.relative_to(SOURCE)} imports {node.module}.{alias.name}"
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        for root, package, *rest in [[*node.module.split("."), ""]]
        if root == "failfast"
        and package in PACKAGES
        and package != path.relative_to(SOURCE).parts[0]
        for alias in node.names
        if any(rest) or alias.name not in importlib.import_module(node.module).__all__
    ]
    assert reaches == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_exported_name_exists(package):
    module = importlib.import_module(f"failfast.{package}")
    assert [name for name in module.__all__ if not hasattr(module, name)] == []


@pytest.mark.parametrize("command", ["", "analyze", "run", "split"])
def test_help_imports_nothing_heavy(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "failfast", *command.split(), "--help"]
    timings = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in timings.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "stim", "matplotlib", "zarr", "dask", "pydantic"}
