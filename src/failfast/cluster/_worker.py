"""What runs on a worker: one task, from its checkpoint to its end."""

import functools
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from failfast.cluster._guard import DecoderRaised, Guard
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._signals import Stopped, time_is_short
from failfast.core import content_hash
from failfast.decoders import Decoder, DecoderSpec
from failfast.store import Checkpoint, load_checkpoint, read_job_file
from failfast.system import System
from failfast.tasks import Task

_CACHED = 4
_building = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Workplace:
    """All that a worker needs besides the task. It is small, as it travels with each task."""

    system_file: Path
    spec: DecoderSpec
    checkpoints: Path
    settings: ExecutionSettings

    def system(self) -> System:
        return _system(self.system_file)

    def decoder(self) -> Decoder:
        key = (self.system_file, content_hash(self.spec))
        with _building:
            if key not in _decoders:
                if len(_decoders) == _CACHED:
                    del _decoders[next(iter(_decoders))]
                _decoders[key] = self.spec.build(self.system())
            return _decoders[key]

    def checkpoint_of(self, task: Task[Any]) -> Path:
        return self.checkpoints / f"{content_hash(task)}.zip"


_decoders: dict[tuple[Path, str], Decoder] = {}


@functools.lru_cache(maxsize=_CACHED)
def _system(path: Path) -> System:
    return read_job_file(path, System)


def execute(place: Workplace, task: Task[Any], *, crashed: bool = False) -> Checkpoint:
    """Finish a task and store its result, which must outlive this worker.

    `crashed` says that the task's last start ended in a crash, and not in a kill.
    """
    path = place.checkpoint_of(task)
    inline = place.settings.backend == "inline"
    timeout = None if inline else place.settings.decoder_timeout
    while not (checkpoint := load_checkpoint(path, task)).done:
        guard = Guard(place.decoder, path, timeout)
        if crashed:
            guard.follow_crash(checkpoint.steps)
        else:
            guard.forget()
        try:
            with suppress(DecoderRaised):
                checkpoint = _advance(place, task, guard, checkpoint, path)
                guard.forget()
                break
        finally:
            guard.disarm()
        crashed = True
    return checkpoint


def _advance(
    place: Workplace, task: Task[Any], guard: Guard, start: Checkpoint, path: Path
) -> Checkpoint:
    checkpoint, saved_at = start, time.monotonic()
    clock_offset = start.core_seconds - time.process_time()
    steps = task.steps(place.system(), guard, start.state)
    try:
        for count, state in enumerate(steps, start.steps + 1):
            guard.disarm()
            spent = clock_offset + time.process_time()
            decodes = start.decodes + guard.decodes
            checkpoint = Checkpoint(state=state, steps=count, core_seconds=spent, decodes=decodes)
            due = time.monotonic() - saved_at >= place.settings.checkpoint_seconds
            if due or guard.restarts or time_is_short.is_set():
                checkpoint.save(path)
                saved_at = time.monotonic()
        checkpoint = replace(checkpoint, done=True)
        checkpoint.save(path)
    except Stopped:
        if checkpoint is not start:
            checkpoint.save(path)
        raise
    return checkpoint
