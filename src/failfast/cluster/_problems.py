"""Where a worker gets its system and its decoder: from its parent's memory, or from a file."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from failfast.choice import build_chosen
from failfast.core import content_hash
from failfast.decoders import Decoder, DecoderSpec
from failfast.store import read_job_file
from failfast.system import System

_CACHED = 4
_building = threading.Lock()
_held: dict[int, "HeldProblem"] = {}
_decoders: dict[tuple[Path, str], Decoder] = {}


class HeldProblem:
    """For workers that are forked while it is open as a context. They inherit it, so the decoder
    need not pickle, and each builds its own unless it was built before the fork."""

    def __init__(self, system: System, build: Callable[[], Decoder]) -> None:
        self._system, self._build = system, functools.cache(build)

    def __enter__(self) -> "HeldProblem":
        _held[id(self)] = self
        return self

    def __exit__(self, *_: object) -> None:
        del _held[id(self)]

    def __reduce__(self) -> tuple[object, ...]:
        return _inherited, (id(self),)

    def system(self) -> System:
        return self._system

    def decoder(self) -> Decoder:
        with _building:
            return self._build()


@dataclass(frozen=True)
class StoredProblem:
    """For workers on any machine that sees the file."""

    system_file: Path
    spec: DecoderSpec

    def system(self) -> System:
        return _system(self.system_file)

    def decoder(self) -> Decoder:
        key = (self.system_file, content_hash(self.spec))
        with _building:
            if key not in _decoders:
                if len(_decoders) == _CACHED:
                    del _decoders[next(iter(_decoders))]
                _decoders[key] = build_chosen(self.spec, self.system())
            return _decoders[key]


def _inherited(number: int) -> HeldProblem:
    return _held[number]


@functools.lru_cache(maxsize=_CACHED)
def _system(path: Path) -> System:
    return read_job_file(path, System)
