"""What runs on a worker: one task, from its checkpoint to its end."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from failfast.cluster._guard import DecoderRaised, Guard
from failfast.cluster._problems import HeldProblem, StoredProblem
from failfast.cluster._settings import ExecutionSettings
from failfast.cluster._signals import Stopped, time_is_short
from failfast.core import content_hash
from failfast.store import Checkpoint, load_checkpoint
from failfast.tasks import Task


@dataclass(frozen=True, kw_only=True)
class Workplace:
    """All that a worker needs besides the task. It is small, as it travels with each task."""

    problem: HeldProblem | StoredProblem
    checkpoints: Path
    settings: ExecutionSettings
    saves_all: bool = True
    """False saves a finished task only if it has run for `checkpoint_seconds`."""

    def checkpoint_of(self, task: Task[Any]) -> Path:
        return self.checkpoints / f"{content_hash(task)}.zip"


def execute(place: Workplace, task: Task[Any], *, crash: str = "") -> Checkpoint:
    """Finish a task and store its result, which must outlive this worker.

    `crash` says how the task's last start ended, if that was in a crash and not in a kill.
    """
    path = place.checkpoint_of(task)
    inline = place.settings.backend == "inline"
    timeout = None if inline else place.settings.decoder_timeout
    while not (checkpoint := load_checkpoint(path, task)).done:
        guard = Guard(place.problem.decoder, path, timeout)
        if crash:
            guard.follow_crash(checkpoint.steps, crash)
        else:
            guard.forget()
        try:
            checkpoint = _advance(place, task, guard, checkpoint, path)
            guard.forget()
        except DecoderRaised as error:
            crash = str(error) or "it raised an exception"
            continue
        finally:
            guard.disarm()
        break
    return checkpoint


def _advance(
    place: Workplace, task: Task[Any], guard: Guard, start: Checkpoint, path: Path
) -> Checkpoint:
    checkpoint, saved_at = start, time.monotonic()
    clock_offset = start.core_seconds - time.process_time()
    steps = task.steps(place.problem.system(), guard, start.state)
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
        if place.saves_all or path.exists():
            checkpoint.save(path)
    except Stopped:
        if checkpoint is not start:
            checkpoint.save(path)
        raise
    return checkpoint
