"""Short measurements on this machine, for forecasts. No number depends on them."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from failfast.analysis import STAGES, Case, JobResults
from failfast.choice import build_chosen
from failfast.cluster import Send, apart
from failfast.core import DecoderError, FailfastError, content_hash
from failfast.decoders import CostModel, stated_cost
from failfast.sampling import Timing, time_decoder
from failfast.store import decode, encode, write_text
from failfast.study._rehearsal import Rehearsal
from failfast.study._study import Study
from failfast.tasks import OutOfTime, SerialRunner

_DECODER_SECONDS = 30.0
_SHARE, _LEAST_SECONDS, _MOST_SECONDS = 0.002, 2.0, 4.0
"""Each stage is rehearsed for this share of the system's modelled work, within these limits."""
_WORTH_SECONDS = 10.0
"""A system with less work is not rehearsed."""
_PATIENCE = 15
"""A technique's rehearsal is given up after so many times that on the clock."""


@dataclass(frozen=True)
class Measured:
    """Of one system under one decoder."""

    decoder: Timing
    cost: CostModel
    """What the jobs of a plug-in will plan by."""
    jobs: dict[str, float] = field(default_factory=dict)
    """The core-seconds of the first job of each stage, from a rehearsal."""


class Timings:
    """Those of this run, and those that earlier ones have recorded."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._new: dict[Path, Measured] = {}

    def of(self, case: Case) -> Measured | None:
        if (path := self._file(case)) in self._new:
            return self._new[path]
        with suppress(OSError, ValueError):
            return decode(Measured, json.loads(path.read_bytes()), {})
        return None

    def measure(self, results: JobResults) -> None:
        path, end = self._file(results.case), time.monotonic() + _DECODER_SECONDS
        # What the fork would work out is lost with it.
        _ = results.system, results.decoder

        def receive(message: tuple[Measured, float]) -> None:
            nonlocal end
            self._new[path], end = message[0], time.monotonic() + message[1]

        # Its jobs will say what is wrong with a decoder that crashes or hangs.
        with suppress(OutOfTime, DecoderError):
            apart(partial(_measure, results), "timing it", deadline=lambda: end, receive=receive)

    def record(self) -> None:
        # A full disk is for the jobs to report.
        with suppress(FailfastError):
            for path, measured in self._new.items():
                write_text(path, json.dumps(encode(measured)[0]))

    def _file(self, case: Case) -> Path:
        key = content_hash(case.keys["system"], case.decoder_digest)[:16]
        return self._study.path("work", "timed", f"{key}.json")


def _measure(results: JobResults, send: Send) -> None:
    """Each message is what is known so far, and how many seconds the next may take."""
    system = results.system
    runner = SerialRunner(system, build_chosen(results.decoder, system))
    timing = time_decoder(system, runner.decoder)
    measured = Measured(timing, stated_cost(runner.decoder) or timing.cost)
    results.shot_cost, pace = measured.cost, timing.slowness(measured.cost)
    jobs = results.case.jobs()
    work = sum(results.work(job) * (pace if STAGES[job.stage].decodes else 1) for job in jobs)
    seconds = min(max(_SHARE * work, _LEAST_SECONDS), _MOST_SECONDS)
    send((measured, _PATIENCE * seconds))
    if work > _WORTH_SECONDS:
        for forecast in Rehearsal(results, runner, measured.cost, pace).forecasts(seconds):
            measured.jobs.update(forecast)
            send((measured, _PATIENCE * seconds))
