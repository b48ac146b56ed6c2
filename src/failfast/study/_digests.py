"""Hashes of a case's inputs that follow their contents."""

import dataclasses
import functools
import hashlib
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from failfast.analysis import Case
from failfast.cluster import ExecutionSettings, apart
from failfast.core import DecoderError, InputError, content_hash
from failfast.decoders import DecoderSpec, fingerprint
from failfast.readers import SystemSpec
from failfast.store import versions
from failfast.tasks import OutOfTime

if TYPE_CHECKING:
    from failfast.system import System

_ONLY_SHOWING = ("cli", "report", "_bundle")


def _file_fields(spec: SystemSpec) -> dict[str, Path]:
    given = {name: getattr(spec, name) for name in ("source", "action", "dual", "priors")}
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
    fields = {k: getattr(system, k) for k in names if k not in unused}
    if system.simulation:
        fields["simulation"] = system.simulation.identity
        fields["model"] = system.model and built_digest(system.model)
    return content_hash(fields)


def system_digest(spec: SystemSpec) -> str:
    """This needs no system to be built, unless it is a simulator."""
    files = _file_fields(spec)
    if any(not path.is_file() for path in files.values()):
        spec.load()  # Raises the reader's own message, which also suggests catalog names.
    digests = {name: _file_digest(path) for name, path in files.items()}
    if spec.is_simulator:  # The modules that it imports count too.
        digests["source"] = spec.load().key
    return content_hash(vars(spec) | digests)


def decoder_digest(
    decoder: object,
    load: Callable[[], "System"],
    seconds: float | None = ExecutionSettings.decoder_timeout,
    options: Mapping[str, object] | None = None,
) -> str:
    """Equal to an earlier one only if the decoder provably has not changed.

    A plug-in shows that in a process of its own, within so many seconds; with None, in this one. If
    it crashes or hangs there, nothing is known of it, and its jobs will say what went wrong.
    """
    found = None
    if seconds is None or (isinstance(decoder, DecoderSpec) and not decoder.is_plug_in):
        found = fingerprint(decoder, load)
    else:
        end = time.monotonic() + seconds
        with suppress(OutOfTime, DecoderError):
            found = apart(lambda _: fingerprint(decoder, load), "testing it", deadline=lambda: end)
    return content_hash(found or uuid.uuid4().hex, str(sorted((options or {}).items())))


@functools.cache
def code_digest() -> str:
    """Of all of failfast that computes, and of the versions of its libraries."""
    root = Path(__file__).parents[1]
    files = (path for kind in ("py", "so") for path in sorted(root.glob(f"*/**/*.{kind}")))
    used = [path for path in files if path.relative_to(root).parts[0] not in _ONLY_SHOWING]
    libraries = {name: version for name, version in versions().items() if name != "python"}
    return content_hash(libraries, [_file_digest(path) for path in used])


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() + path.suffix.lower()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
