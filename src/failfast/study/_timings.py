"""Short measurements on this machine, for forecasts. No number depends on them."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from failfast.analysis import Case, JobResults, compute
from failfast.choice import build_chosen
from failfast.cluster import Send, apart
from failfast.core import DecoderError, FailfastError, content_hash
from failfast.decoders import CostModel, stated_cost
from failfast.minweight import MINWEIGHT
from failfast.sampling import Timing, time_decoder
from failfast.store import decode, encode, write_text
from failfast.study._local import LocalStore
from failfast.study._study import Study
from failfast.tasks import OutOfTime, SerialRunner

_DECODER_SECONDS, _SEARCH_SECONDS = 30.0, 1.0


@dataclass(frozen=True)
class Measured:
    """Of one system under one decoder."""

    decoder: Timing
    cost: CostModel
    """What the jobs of a plug-in will plan by."""
    jobs: dict[str, float] = field(default_factory=dict)
    """The core-seconds of those of the search for logicals that ended at once. Its effort is only
    a limit, of which an easy system needs next to nothing."""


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

        def receive(measured: Measured) -> None:
            nonlocal end
            self._new[path], end = measured, min(end, time.monotonic() + _SEARCH_SECONDS)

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
    system = results.system
    runner = SerialRunner(system, build_chosen(results.decoder, system))
    timing, store = time_decoder(system, runner.decoder), LocalStore(system, None)
    send(measured := Measured(timing, stated_cost(runner.decoder) or timing.cost))
    with suppress(FailfastError):
        for job in results.case.jobs(*(stage.name for stage in MINWEIGHT.stages)):
            began = time.process_time()
            store.write(job, *compute(store, job, runner))
            measured.jobs[job.name] = time.process_time() - began
            send(measured)
