"""From a system to its answer in one call."""

import math
import os
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import stim

from failfast.analysis import Case, JobResults, Result, collect, outlook
from failfast.cluster import ExecutionSettings, OutOfTime, Processes, available_cores
from failfast.core import FailfastError, InputError, content_hash
from failfast.decoders import Decoder, DecoderSpec, SinterDecoder, reads_other_sector, spec_of
from failfast.study._cases import DEFAULT_PRECISION, make_case
from failfast.study._local import LocalStore, run_rounds
from failfast.study._narrowing import Narrowing, say
from failfast.study._schema import entry_of
from failfast.study._study import STUDY_FILE, Study
from failfast.system import System, SystemSpec, load_system, make_spec

_FOREIGN = DecoderSpec("python:object")
"""Stands in a stored study for a decoder that only its caller can build."""


def analyze(
    system: str | os.PathLike[str] | stim.Circuit | stim.DetectorErrorModel | System,
    p: float | Iterable[float] | None = None,
    *,
    precision: float = DEFAULT_PRECISION,
    decoder: str | Decoder | None = None,
    decoder_options: Mapping[str, float | str] | None = None,
    max_work: float | None = None,
    budget: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Result:
    """Find a system's logical error rate, to the precision asked.

    A short pilot tries the techniques, and each further round goes to those that narrow the answer
    most cheaply. Ctrl-C returns the answer so far.

    Args:
        system: A file, a catalog name, a Stim circuit or error model, or a `System`. To choose
            how a file is read, such as its post-selection, pass the result of `load_system`.
        p: The physical error rates. By default that of the system as written.
        precision: Work goes on until each 95% interval is within a factor of 1 + `precision` of
            its value, either way.
        decoder: A name such as "relay", a `Decoder` built for this system, or a `sinter.Decoder`.
            By default one that suits the system.
        decoder_options: The settings of a decoder that is given by name, and its `prior`.
        max_work: The limit on work, in modelled core-seconds, which are the same on every
            machine. By default 1,800, or no limit if there is a `budget`.
        budget: Stop after this many seconds on the clock. The numbers then depend on the machine.
        out: A folder for the report and the stored results. A second call resumes there.
        workers: The cores to use, by default all. The numbers do not depend on it.
        seed: The random seed. Another gives an independent answer.
        progress: Whether to show the estimate on standard error as it narrows.

    Returns:
        The result. `answer(p)` is the rate to quote, and if the precision was not reached,
        `shortfall` says what reaching it would cost.

    Examples:
        >>> result = failfast.analyze("rs3-circuit", p=1e-5, precision=0.2, progress=False)
        >>> answer = result.answer(1e-5)
        >>> 5e-8 < answer.low <= answer.value < answer.high < 2e-7
        True
    """
    started = time.time()
    loaded, spec = _loaded(system)
    if not isinstance(system, System) and _needs_all(decoder, decoder_options or {}, loaded):
        loaded, spec = _loaded(system, "xyz")
    named, built = _decoder(decoder, decoder_options or {}, loaded)
    rates = () if p is None else tuple(map(float, p if isinstance(p, Iterable) else [p]))
    keys = {"rates": rates, "precision": precision, "max_work": work_limit(max_work, budget)}
    keys |= {"seed": seed, "decoder": named.name, "decoder_options": named.options}
    if precision is None:
        raise InputError("the precision must be a positive number, such as 0.2")
    case = make_case(entry_of(spec, keys, "the arguments"), system=loaded)
    case = replace(case, name=loaded.name)
    if built is not None:
        case = replace(case, decoder_digest=content_hash(built.key))
        if not isinstance(built, SinterDecoder):
            case = replace(case, decoder_grounds="")
    run = Run(out=out, workers=workers, budget=budget, progress=progress, started=started)
    (result,) = run.analyze([Loaded(case, loaded, built)])
    if out is not None:
        from failfast.report import check_report

        try:
            check_report(Path(out))
        except FailfastError as error:
            warnings.warn(str(error), stacklevel=2)
    return result


def work_limit(max_work: float | None, budget: float | None) -> float | None:
    """A budget takes the place of the default limit."""
    if budget is not None and not 0 < budget < math.inf:
        raise InputError(f"the budget must be a positive number of seconds, not {budget:g}")
    return math.inf if max_work is None and budget is not None else max_work


@dataclass(frozen=True)
class Loaded:
    """A case with its system, and its decoder if the case's spec cannot build that."""

    case: Case
    system: System
    decoder: Decoder | None = None


@dataclass(frozen=True, kw_only=True)
class Run:
    """Where an analysis runs, and for how long."""

    out: str | os.PathLike[str] | None
    workers: int | None
    budget: float | None
    progress: bool
    started: float

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}")
        if self.out is not None and Path(self.out).is_file():
            raise InputError(f"{self.out} is a file, and the output needs a folder")

    def analyze(self, systems: Sequence[Loaded]) -> list[Result]:
        """One after another. Each gets an equal share of the time that the others have left."""
        study = self._study([each.case for each in systems])
        results, interrupted = [], False
        for index, each in enumerate(systems):
            store, stopped = LocalStore(each.system, study), "It was interrupted"
            left = self.started + (self.budget or math.inf) - time.time()
            try:
                if not interrupted:
                    self._work_on(each, store, time.time() + left / (len(systems) - index))
            except KeyboardInterrupt:
                interrupted = True
            except OutOfTime:
                stopped = f"Its budget of {self.budget:g} seconds ran out"
            results.append(_so_far(store, each, stopped))
        if study:
            from failfast.study._outputs import write_outputs

            if self.progress:
                say(self.started, f"Writing the results and the report to {self.out}")
            write_outputs(study.path(), results)
        return results

    def _study(self, cases: Sequence[Case]) -> Study | None:
        if self.out is None:
            return None
        study = Study(folder=os.fspath(self.out), cases=tuple(cases), execution=ExecutionSettings())
        study.write(study.path(STUDY_FILE))
        return study

    def _work_on(self, loaded: Loaded, store: LocalStore, deadline: float) -> None:
        case, system = loaded.case, loaded.system
        decoder = loaded.decoder or JobResults(store, case).decoder.build(system)
        with (
            Processes(system, decoder, self.workers or available_cores(), deadline) as processes,
            Narrowing(store, self.started, shown=self.progress) as narrowing,
        ):
            run_rounds(store, case, processes, narrowing.update)


def _so_far(store: LocalStore, loaded: Loaded, stopped: str) -> Result:
    result = collect(store, loaded.case)
    if loaded.decoder is not None:
        result = replace(result, decoder=loaded.decoder.key)
    if not result.unfinished:
        return result
    return replace(result, shortfall=f"{stopped}. {outlook(result)}".strip())


def _needs_all(decoder: Any, options: Mapping[str, float | str], system: System) -> bool:
    """Whether the decoder uses a sector that this reading of a circuit keeps from it."""
    if decoder is None or _is_built(decoder) or not (system.left_out or system.sectors):
        return False
    if isinstance(decoder, str) and not (spec := DecoderSpec(decoder)).is_plug_in:
        return spec.uses_both_sectors
    return reads_other_sector(system, decoder, options)


def _is_built(decoder: object) -> bool:
    return hasattr(decoder, "decode") and hasattr(decoder, "key")


def _loaded(source: object, decoding: str | None = None) -> tuple[System, SystemSpec]:
    if isinstance(source, str | os.PathLike):
        return load_system(source, decoding=decoding), make_spec(source, {"decoding": decoding})
    if isinstance(source, stim.Circuit):
        source = System.from_stim(source, decoding=decoding)
    elif isinstance(source, stim.DetectorErrorModel):
        source = System.from_dem(source)
    if not isinstance(source, System):
        raise InputError(
            f"cannot analyze a {type(source).__name__}: give a file, a catalog name, a "
            "stim.Circuit, a stim.DetectorErrorModel or a System"
        )
    return source, SystemSpec(source.name)


def _decoder(
    given: Any, options: Mapping[str, float | str], system: System
) -> tuple[DecoderSpec, Decoder | None]:
    """A spec where there is one, so that a name and the object give the same numbers."""
    if given is None or isinstance(given, str):
        return DecoderSpec.of(given, options), None
    if not _is_built(given):
        given = SinterDecoder(system, given, **options)
    elif options:
        raise InputError("decoder_options go with a decoder's name, not with a built decoder")
    spec = spec_of(given, system)
    return (spec, None) if spec else (_FOREIGN, given)
