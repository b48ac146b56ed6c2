"""Hashes of a case's inputs that follow their contents."""

import dataclasses
import hashlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

from failfast.analysis import Case
from failfast.core import InputError, content_hash
from failfast.decoders import DecoderSpec
from failfast.system import SystemSpec

if TYPE_CHECKING:
    from failfast.system import System


def _file_fields(spec: SystemSpec) -> dict[str, Path]:
    given = {name: getattr(spec, name) for name in ("source", "action", "dual")}
    return {name: Path(text) for name, text in given.items() if text and Path(text) in spec.files()}


def with_absolute_paths(spec: SystemSpec) -> SystemSpec:
    paths: dict[str, Any] = {k: str(path.absolute()) for k, path in _file_fields(spec).items()}
    return dataclasses.replace(spec, **paths)


def load_unchanged(case: Case) -> "System":
    """Refuses a source that is no longer the one that the case was made from."""
    system = case.system.load()
    if case.system_digest != (built_digest(system) if case.goal else system_digest(case.system)):
        raise InputError(f"{case.system.source} changed after the run began: run again")
    return system


def built_digest(system: "System") -> str:
    """Of all that decides a number, which its name and its notes do not."""
    names = (each.name for each in dataclasses.fields(system))
    unused = {"name", "notes", "left_out"}
    return content_hash({k: getattr(system, k) for k in names if k not in unused})


def system_digest(spec: SystemSpec) -> str:
    """This needs no system to be built."""
    files = _file_fields(spec)
    if any(not path.is_file() for path in files.values()):
        spec.load()  # Raises the reader's own message, which also suggests catalog names.
    return content_hash(vars(spec) | {name: _file_digest(path) for name, path in files.items()})


def decoder_digest(decoder: DecoderSpec) -> str:
    """With the file that defines a third-party decoder, so that editing it starts new counts."""
    module, colon, _ = (decoder.name or "").partition(":")
    try:
        found = importlib.util.find_spec(module) if colon else None
    except ImportError:
        found = None
    local = Path(*module.split(".")).with_suffix(".py") if colon else None
    source = Path(found.origin) if found and found.origin else local
    return content_hash(decoder, _file_digest(source) if source and source.is_file() else None)


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() + path.suffix.lower()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
