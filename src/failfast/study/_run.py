"""An analysis on this machine, which ends on time and loses nothing that it has found.

Every step that takes time or runs a decoder is a process of its own. This one only waits for them,
keeps what they report, and ends them.
"""

import math
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from failfast.analysis import Result, outlook
from failfast.cluster import ExecutionSettings, Send, apart
from failfast.core import DecoderError, FailfastError, InputError
from failfast.study._budget import Budget
from failfast.study._cases import named_apart
from failfast.study._destination import check_folder
from failfast.study._digests import code_digest, decoder_digest
from failfast.study._follower import Follower
from failfast.study._imports import import_techniques
from failfast.study._loading import Loaded, Wanted
from failfast.study._local import LocalStore
from failfast.study._narrowing import Narrowing, say
from failfast.study._outputs import write_report, write_store
from failfast.study._rounds import Rounds
from failfast.study._study import Study
from failfast.tasks import OutOfTime

T = TypeVar("T")
_AGAIN = "`failfast report` draws what a folder holds."
_INTERRUPTED = "It was interrupted"
_SILENT_SHARE, _SILENT_SECONDS = 0.4, 2.0
"""A decoder counts as hung once a batch of its glimpse has taken this share of the time, and this
long. Those batches are sized for a twentieth of it."""


@dataclass
class Outcome:
    results: list[Result] = field(default_factory=list)
    errors: list[FailfastError] = field(default_factory=list)
    """Why a system has no result, or a file is missing. None of these costs the other results."""
    notes: list[str] = field(default_factory=list)
    """On what was left unwritten for lack of time."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """Where an analysis runs, and for how long."""

    out: Path | None
    settings: ExecutionSettings
    budget: Budget
    progress: bool

    def analyze(
        self, wanted: Sequence[Wanted], announce: Callable[[Sequence[Loaded]], None] | None = None
    ) -> Outcome:
        """One after another. Each gets an equal share of the time that the others have left."""
        if self.out:
            check_folder(self.out)
        # What is set up here is set up once, for every process of this call and of later ones.
        wanted[0].check()
        import_techniques(with_matching=any(each.may_match for each in wanted))
        code_digest()
        outcome, is_interrupted = Outcome(), False
        systems = self._load(wanted, outcome)
        if self.out:
            check_folder(self.out, [each.case.name for each in systems])
        if announce:
            announce(systems)
        study = self._begin(systems)
        for index, loaded in enumerate(systems):
            deadline = self.budget.working(len(systems) - index, len(systems) if study else 0)
            with Narrowing(loaded.case.name, self.budget.started, shown=self.progress) as narrowing:
                follower = Follower(loaded, LocalStore(loaded.system, study), narrowing)
                try:
                    outcome.results.append(
                        self._so_far(follower, _INTERRUPTED)
                        if is_interrupted
                        else self._work_on(follower, deadline, outcome)
                    )
                except KeyboardInterrupt:
                    is_interrupted = True
                    outcome.results.append(self._so_far(follower, _INTERRUPTED))
                except FailfastError as error:
                    kind = InputError if isinstance(error, InputError) else FailfastError
                    named = kind(f"{loaded.case.name}: {error}") if systems[1:] else error
                    outcome.errors.append(named)
        return outcome

    def keep(self, outcome: Outcome, sinter_csv: Path | None = None) -> None:
        """Write the store, the CSV and the report. One that fails is noted in the outcome."""
        results, out = outcome.results, self.out
        if out:
            store, what = partial(write_store, out, results), f"the results to {out}"
            try:
                self._write(store, what, self.budget.storing(), outcome)
            except KeyboardInterrupt:
                # It takes a second Ctrl-C to give up the store.
                self._write(store, what, (0, self.budget.storing()[1]), outcome)
                out = None
        try:
            if sinter_csv:
                csv = partial(_write_csv, results, sinter_csv)
                self._write(csv, f"the rates to {sinter_csv}", self.budget.storing(), outcome)
            if out and (out / "results.zarr").exists():
                report, what = partial(_write_report, out), f"the report to {out}"
                self._write(report, what, self.budget.drawing(), outcome)
        except KeyboardInterrupt:
            outcome.notes.append(f"It was interrupted while writing. {_AGAIN}")

    def _call(self, call: Callable[[Send], T], doing: str, **options: Any) -> T:
        if self.settings.backend == "inline":
            return call(options.get("receive", lambda message: None))
        return apart(call, doing, **options)

    def _load(self, wanted: Sequence[Wanted], outcome: Outcome) -> list[Loaded]:
        def load_all(send: Send) -> None:
            for each in wanted:
                send(each.load())

        found: list[Loaded] = []
        try:
            self._call(
                load_all,
                "loading a system and choosing its decoder",
                deadline=lambda: self.budget.loading(has_any=bool(found)),
                receive=found.append,
                shared=[part for each in wanted for part in (each.system, each.decoder)],
            )
        except OutOfTime:
            if left := ", ".join(dict.fromkeys(map(str, wanted[len(found) :]))):
                text = f"the {self.budget} left no time to load {left}, and to choose a decoder"
                if not found:
                    raise FailfastError(text) from None
                outcome.errors.append(FailfastError(text))
        cases = named_apart([each.case for each in found])
        seconds = min(self.budget.checking(len(found)), self.settings.decoder_timeout)
        found = [replace(each, case=case) for each, case in zip(found, cases, strict=True)]
        return [self._with_digest(each, seconds) if self.out else each.unreported for each in found]

    def _with_digest(self, loaded: Loaded, seconds: float) -> Loaded:
        digest = decoder_digest(
            loaded.case.decoder if loaded.given is None else loaded.given,
            lambda: loaded.system,
            None if self.settings.backend == "inline" else seconds,
            {} if loaded.given is None else loaded.options,
        )
        return replace(loaded, case=replace(loaded.case, decoder_digest=digest))

    def _begin(self, systems: Sequence[Loaded]) -> Study | None:
        if self.out is None:
            return None
        cases = tuple(each.case for each in systems)
        study = Study(folder=str(self.out), cases=cases, execution=ExecutionSettings())
        study.begin()
        return study

    def _work_on(self, follower: Follower, deadline: float, outcome: Outcome) -> Result:
        loaded, study, began = follower.loaded, follower.store.study, time.monotonic()
        with tempfile.TemporaryDirectory(prefix="failfast-", ignore_cleanup_errors=True) as scratch:
            rounds = Rounds(
                loaded=loaded,
                store=follower.store,
                checkpoints=study.path("checkpoints").absolute() if study else Path(scratch),
                settings=self.settings,
                deadline=deadline if deadline < math.inf else None,
                is_watched=self.progress or deadline < math.inf,
            )
            with suppress(OutOfTime):
                result = self._call(
                    rounds.run,
                    "building or calling the decoder",
                    deadline=lambda: deadline,
                    receive=follower.receive,
                    shared=[loaded.system],
                )
                follower.narrowing.end_round(result)
                return result
        stopped = f"Its {self.budget} ran out"
        silent = deadline - (follower.waiting_since or math.inf)
        if silent > max(_SILENT_SHARE * (deadline - began), _SILENT_SECONDS):
            cause = f"had not answered for {silent:.0f} seconds: it hangs, or is too slow"
            stopped += f", when the decoder {cause}"
            outcome.errors.append(DecoderError(f"the decoder of {loaded.case.name} {cause}"))
        return self._so_far(follower, stopped)

    def _so_far(self, follower: Follower, stopped: str) -> Result:
        """From all finished jobs if there is time to gather them, and else from the last round."""
        deadline = self.budget.gathering()
        try:
            result = self._call(
                follower.gather,
                "gathering the results",
                deadline=lambda: deadline,
                receive=follower.hold,
                shared=[follower.loaded.system],
            )
        except (OutOfTime, KeyboardInterrupt):
            result = follower.at_once()
        if not result.unfinished:
            return result
        return replace(result, shortfall=f"{stopped}. {outlook(result)}".strip())

    def _write(
        self, write: Callable[[float], None], what: str, ends: tuple[float, float], outcome: Outcome
    ) -> None:
        """`write` takes the `time.time` from which on it should leave out what it can."""
        if self.progress:
            say(self.budget.started, f"Writing {what}")
        until = time.time() + ends[0] - time.monotonic()
        try:
            self._call(lambda send: write(until), f"writing {what}", deadline=lambda: ends[1])
        except OutOfTime:
            outcome.notes.append(f"The {self.budget} ran out while writing {what}. {_AGAIN}")
        except Exception as error:
            known = isinstance(error, FailfastError)
            outcome.errors.append(FailfastError(error if known else f"writing {what}: {error!r}"))


def _write_csv(results: Sequence[Result], path: Path, until: float) -> None:
    from failfast.report import write_sinter_csv

    write_sinter_csv(results, path)


def _write_report(folder: Path, until: float) -> None:
    from failfast.report import check_report

    write_report(folder, until)
    check_report(folder)
