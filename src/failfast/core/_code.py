"""What identifies the code of a module, and of all that it imports."""

import ast
import functools
import hashlib
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from failfast.core._hashing import content_hash


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_users(module: str) -> bool:
    """Whether a module is none of failfast, Python's library and the installed packages."""
    top = module.partition(".")[0]
    if top in ("__main__", "__mp_main__"):
        return True
    if top == "failfast" or top in sys.builtin_module_names:
        return False
    spec = _found(top)
    if spec is None:
        return True
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return not all(_is_installed(Path(place or "")) for place in places)


def code_of(modules: Iterable[str]) -> dict[str, str]:
    """Digests of these modules' files and of those of the user's that they import, however
    indirectly. An installed package that they import stands for all its files."""
    found: dict[str, str] = {}
    queue, seen = [(name, True) for name in modules], set[tuple[str, bool]]()
    while queue:
        name, is_named = item = queue.pop()
        if item in seen or name == "__main__":
            continue
        seen.add(item)
        top, parent = name.partition(".")[0], name.rpartition(".")[0]
        if top == "failfast":
            found[top] = release(top)
        elif (own := is_users(name)) or (is_named and top not in sys.stdlib_module_names):
            if (spec := _found(name)) and spec.has_location and Path(spec.origin or "").is_file():
                found[name] = file_digest(path := Path(spec.origin or ""))
                queue += [(each, False) for each in _imports(path, spec.parent or "")]
            queue += [(parent, False)] * bool(parent) + [(top, False)] * (not own)
        else:
            found |= _packages(top)
    return found


def _found(name: str) -> ModuleSpec | None:
    """Where a module is, without importing it or its parents."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec if isinstance(spec, ModuleSpec) else None
    if not (parent := name.rpartition(".")[0]):
        with suppress(ImportError, ValueError):
            return importlib.util.find_spec(name)
    elif (above := _found(parent)) and above.submodule_search_locations:
        with suppress(KeyError):  # A namespace package within a package that is not imported.
            return PathFinder.find_spec(name, list(above.submodule_search_locations))
    return None


def _is_installed(path: Path) -> bool:
    is_package = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_package or path.is_relative_to(sysconfig.get_path("stdlib"))


def _imports(path: Path, package: str) -> Iterator[str]:
    """Those inside functions too. Some of the names are no modules, and are never found."""
    try:
        tree = ast.parse(path.read_bytes() if path.suffix.lower() == ".py" else b"")
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{each.name}" for each in node.names))
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            texts = (each.value for each in node.args[:1] if isinstance(each, ast.Constant))
            yield from (text for text in texts if isinstance(text, str) and text[:1].isalpha())


@functools.cache
def _packages(top: str) -> dict[str, str]:
    """The distributions that provide a module, and those that they require."""
    if top in sys.stdlib_module_names:
        return {}
    found: dict[str, str] = {}
    queue = [top] if release(top) else list(_providers().get(top, []))
    while queue:
        name = re.split(r"[^\w.-]", queue.pop())[0].lower()
        if (key := f"package {name}") not in found and (own := release(name)):
            found[key] = own
            queue += [each for each in metadata.requires(name) or [] if "extra" not in each]
    return found


@functools.cache
def release(name: str) -> str:
    """With the hashes of its files, since a package may be installed anew under one version."""
    try:
        package = metadata.distribution(name)
    except metadata.PackageNotFoundError:
        return ""
    lines = (package.read_text("RECORD") or "").splitlines()
    files = [line for line in lines if not re.search(r"^\.\.|\.dist-info/|\.pyc,", line)]
    return content_hash(package.version, "\n".join(sorted(files)))


_providers = functools.cache(metadata.packages_distributions)
