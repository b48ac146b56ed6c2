"""A digest of any object as it is in memory: its settings, and the code that it would run."""

import copyreg
import dis
import functools
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from failfast.core._code import is_users
from failfast.core._hashing import content_hash

_WRAPPED = {
    property: ("fget",),
    functools.cached_property: ("func",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    MethodType: ("__func__", "__self__"),
}
_BOOKKEEPING = ("_abc_impl", "_value2member_map_", "_member_map_")
"""What Python's library keeps in a class."""


class Opaque(Exception):
    """An object has state that cannot be read."""


class Reader:
    """Reads objects, and notes the modules and files that they refer to."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.files: set[Path] = set()
        self._seen: dict[int, tuple[object, str]] = {}
        self._is_users = functools.cache(is_users)

    def digest(self, thing: object) -> str:
        if isinstance(thing, str | os.PathLike):
            with suppress(OSError, ValueError, TypeError):
                self.files |= {Path(thing)} if Path(thing).is_file() else set()
        if thing is None or type(thing) in (bool, int, float, complex, str, type(...)):
            return ascii(thing)
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "itself"
            try:
                self._seen[id(thing)] = thing, content_hash(self._parts(thing))
            except Opaque:
                del self._seen[id(thing)]
                raise
        return self._seen[id(thing)][1]

    def _parts(self, thing: Any) -> object:
        kind = type(thing)
        if kind is bytes:
            return thing
        if kind is np.ndarray and not thing.dtype.hasobject:
            return str(thing.dtype), thing.shape, thing.tobytes()
        if kind in (list, tuple):
            return kind.__name__, list(map(self.digest, thing))
        if kind in (set, frozenset):
            return "set", sorted(map(self.digest, thing))
        if kind in (dict, type(type.__dict__)):
            return "dict", sorted((self.digest(k), self.digest(v)) for k, v in thing.items())
        if kind in _WRAPPED:
            return [self.digest(getattr(thing, name)) for name in _WRAPPED[kind]]
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
            return thing.__name__
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, self.digest(thing.co_consts)
        if inspect.ismemberdescriptor(thing) or inspect.isgetsetdescriptor(thing):
            return thing.__name__
        if inspect.isbuiltin(thing) and thing.__module__:
            return self._name(thing.__module__, thing.__name__)
        if isinstance(thing, type):
            return self._class(thing)
        return self._function(thing) if isinstance(thing, FunctionType) else self._object(thing)

    def _class(self, kind: type) -> object:
        name = self._name(kind.__module__, kind.__qualname__)
        file = str(getattr(sys.modules.get(kind.__module__), "__file__", ""))
        if file.endswith(tuple(EXTENSION_SUFFIXES)) or not self._is_users(kind.__module__):
            return name
        members = {
            key: value
            for key, value in vars(kind).items()
            if (isinstance(value, FunctionType) or not key.startswith("__"))
            and key not in _BOOKKEEPING
        }
        return name, self.digest(kind.__bases__), self.digest(members)

    def _function(self, function: FunctionType) -> object:
        """A module may have been edited since it was imported, and a notebook has no file."""
        home = str(function.__globals__.get("__name__"))
        name = self._name(home, function.__qualname__)
        held = [each for cell in function.__closure__ or () for each in _contents(cell)]
        if not self._is_users(home):
            return name, self.digest(held)
        steps = list(_steps(function.__code__))
        names = {step.argval for step in steps if step.opcode in dis.hasname}
        imported = {step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval}
        self.modules |= imported | {f"{module}.{each}" for module in imported for each in names}
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        scope = {key: value for key, value in function.__globals__.items() if key in loaded}
        used = self._used(scope, names, frozenset())
        defaults = function.__defaults__, function.__kwdefaults__
        return name, self.digest([function.__code__, defaults, held, used])

    def _used(self, scope: Mapping[str, Any], names: set[str], above: frozenset[str]) -> object:
        """The values of these names, here and in the user's modules among them."""
        used = {key: scope[key] for key in sorted(names & scope.keys()) if key != "__name__"}
        for key, value in used.items():
            is_module = isinstance(value, ModuleType) and value.__name__ not in above
            if is_module and self._is_users(value.__name__):
                used[key] = value, self._used(vars(value), names, above | {value.__name__})
        return used

    def _object(self, thing: Any) -> object:
        """What pickling would keep, which is all that a worker gets, and any attribute besides."""
        kind = type(thing)
        if hasattr(kind, "cache_info"):
            return self.digest(thing.__wrapped__)
        try:
            reduce = copyreg.dispatch_table.get(kind)
            kept: Any = reduce(thing) if reduce else thing.__reduce_ex__(4)
        except Exception as error:
            raise Opaque(kind.__qualname__) from error
        if isinstance(kept, str):
            return self._name(getattr(thing, "__module__", None) or kind.__module__, kept)
        own = getattr(thing, "__dict__", {})
        settings = {
            key: value
            for key, value in own.items()
            if not isinstance(getattr(kind, key, None), functools.cached_property)
        }
        state = [list(each) if isinstance(each, Iterator) else each for each in kept]
        if len(kept) > 2 and isinstance(kept[2], dict) and kept[2].keys() == own.keys():
            state[2] = {key: kept[2][key] for key in settings}
        parts = [self.digest(kind), self.digest(state)]
        for key in sorted(settings):
            # What a library's class does not pickle is its own affair, but for a replaced method.
            if self._is_users(kind.__module__) or callable(getattr(kind, key, None)):
                with suppress(Opaque):
                    parts.append(self.digest(settings[key]))
        return parts

    def _name(self, module: str, name: str) -> str:
        """A worker has the main script under another name."""
        if sys.modules.get(module) is sys.modules["__main__"] or module == "__mp_main__":
            return name
        self.modules.add(module)
        return f"{module}:{name}"


def _contents(cell: Any) -> list[object]:
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _steps(inner)
