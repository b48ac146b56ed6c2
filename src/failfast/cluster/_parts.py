"""Jobs that hand out parts of their work, and go on when those are done.

A job learns only as it runs how much work it has. If Snakemake were told, it would go over its
whole graph again. So the job ends with a list of its parts, the parts run wherever there is room,
and the job is started once more. Snakemake sees one job.
"""

import itertools
from collections import Counter
from dataclasses import dataclass, field, replace

from failfast.cluster._service import Backend, Part, Reply, Request


@dataclass
class _Whole:
    request: Request
    waiting: list[Part] = field(default_factory=list)
    left: Counter[str] = field(default_factory=Counter)
    running: int = 0
    error: str | None = None


class InParts:
    """A `Backend` that runs the parts of its jobs on another."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._wholes: dict[int, _Whole] = {}
        self._parts: dict[int, tuple[_Whole, str]] = {}
        self._numbers = itertools.count(-1, -1)

    def add(self, request: Request) -> None:
        self._wholes[request.number] = _Whole(request)
        self._backend.add(request)

    def step(self) -> list[Reply]:
        return [final for reply in self._backend.step() if (final := self._follow(reply))]

    def close(self, *, cancel: bool) -> None:
        self._backend.close(cancel=cancel)

    def _follow(self, reply: Reply) -> Reply | None:
        if reply.number in self._parts:
            whole, stage = self._parts.pop(reply.number)
            whole.running -= 1
            whole.left[stage] -= reply.error is None
            whole.error = whole.error or reply.error
            if not whole.left[stage]:
                self._release(whole)
            if not whole.running and not whole.error:
                self.add(whole.request)
            elif not whole.running:
                del self._wholes[whole.request.number]
                return Reply(whole.request.number, whole.error)
            return None
        whole = self._wholes[reply.number]
        if not reply.parts:
            del self._wholes[reply.number]
            return reply
        whole.waiting = list(reply.parts)
        whole.left = Counter(part.stage for part in whole.waiting)
        self._release(whole)
        return None

    def _release(self, whole: _Whole) -> None:
        waiting, whole.waiting = whole.waiting, []
        for part in waiting:
            if any(whole.left[stage] for stage in part.needs):
                whole.waiting.append(part)
                continue
            self._parts[number := next(self._numbers)] = whole, part.stage
            whole.running += 1
            self._backend.add(_within(part.request, whole.request, number))


def _within(part: Request, whole: Request, number: int) -> Request:
    """No smaller than the whole, which can then follow its parts in their SLURM jobs."""
    return replace(
        part,
        number=number,
        memory_mb=max(whole.attempt * part.memory_mb, whole.memory_mb),
        minutes=max(whole.attempt * part.minutes, whole.minutes),
        attempt=whole.attempt,
        options=whole.options,
    )
