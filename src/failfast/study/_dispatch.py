"""Where the executor plugin sends jobs: to forks on this machine, to packs, or to the pool."""

import json
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from failfast.cluster import Reply, Service
from failfast.core import FailfastError, InputError
from failfast.store import write_text
from failfast.study._environment import COMMAND, ONE_THREAD
from failfast.study._requests import request_for
from failfast.study._study import STOP_FILE
from failfast.study._workflow import Workflow


class Dispatch:
    """For the workflow that has started in this process. Its callbacks come from other threads."""

    def __init__(
        self,
        *,
        cores: int,
        slurm_jobs: int | None,
        answer: Callable[[Reply], None],
        abort: Callable[[FailfastError], None],
    ) -> None:
        """Without `slurm_jobs`, the most there may be, all but the pool's work runs here."""
        if Workflow.started is None:
            raise InputError("the executor failfast is for Snakefiles that include failfast's")
        self._flow, self._answer, self._abort = Workflow.started, answer, abort
        self._cores, self._slurm_jobs = cores, slurm_jobs
        # SLURM's plugin deletes even SLURM_CONF when it finds itself in a batch job.
        self._environment = {**os.environ, **ONE_THREAD}
        self._services: dict[str, Service] = {}
        self._has_stopped = False

    @property
    def packs(self) -> bool:
        return bool(self._slurm_jobs) and not self._flow.pooled

    def send(self, arguments: Sequence[str], options: Sequence[str], **asked: Any) -> None:
        """`asked` holds fields of a `Request`, and `options` follow the study's to sbatch."""
        site = self._flow.study.execution.site_options if self.packs else []
        request = request_for(self._flow.costs, arguments)
        request = replace(request, options=_without_repeats([*site, *options]), **asked)
        place = "slurm" if self.packs else "local"
        if self._flow.pooled and request.kind:
            place = "pool"
        if place not in self._services:
            sizes = {"local": self._cores, "slurm": self._slurm_jobs}
            size = sizes.get(place) or self._flow.costs.usual_mb
            command = [*COMMAND, "stage", "serve", place, str(size)]
            self._services[place] = Service(command, self._environment, self._receive)
        self._services[place].send(request)

    def stop(self, error: FailfastError) -> None:
        """End the whole run."""
        if self._has_stopped:
            return
        self._has_stopped = True
        stop = {"cause": str(error), "is_input": isinstance(error, InputError)}
        with suppress(FailfastError):
            write_text(self._flow.study.path(STOP_FILE), json.dumps(stop))
        self._abort(error)

    def close(self) -> None:
        """Cancels whatever still runs."""
        self._has_stopped = True
        while self._services:
            self._services.popitem()[1].close()

    def _receive(self, message: Reply | FailfastError) -> None:
        if self._has_stopped:
            return
        if isinstance(message, FailfastError):
            self.stop(message)
            return
        if message.error:
            print(f"Error: {message.error}", file=sys.stderr, flush=True)
        self._answer(message)


def _without_repeats(options: list[str]) -> tuple[str, ...]:
    """Of two equal options the later stays, as it is the one that holds."""
    later = (options[index + 1 :] for index in range(len(options)))
    return tuple(w for w, rest in zip(options, later, strict=True) if "=" not in w or w not in rest)
