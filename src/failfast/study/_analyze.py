"""From a system to its answer in one call."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import stim

from failfast.cluster import local_settings
from failfast.core import InputError
from failfast.decoders import Decoder
from failfast.study._budget import Budget
from failfast.study._cases import DEFAULT_PRECISION
from failfast.study._loading import Wanted, wanted_decoder
from failfast.study._run import Run
from failfast.system import System


def analyze(
    system: str | os.PathLike[str] | stim.Circuit | stim.DetectorErrorModel | System,
    p: float | Iterable[float] | None = None,
    *,
    precision: float = DEFAULT_PRECISION,
    decoder: str | Decoder | Sequence[str | Decoder] | None = None,
    decoder_options: Mapping[str, float | str] | None = None,
    min_gap: float | None = None,
    decoder_timeout: float | None = None,
    hold: str | Iterable[str] = (),
    ignore: str | Iterable[str] = (),
    max_work: float | None = None,
    confirm: bool = False,
    budget: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Any:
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
            By default one that suits the system. With a list, the system is analysed under each.
        decoder_options: The settings of a decoder that is given by name, and its `prior`.
        min_gap: Discard shots whose confidence is under so many decibels. The rate is then per
            kept shot, and `table("gaps")` has the rates at higher cuts.
        decoder_timeout: The seconds after which a decoder that has not answered one batch counts
            as hung, by default 1,800.
        hold: Kinds of noise, or tags, that stay as written while p scales the rest.
        ignore: Instructions that only another simulator would act on, and that are to be left out.
        max_work: The limit on work, in modelled core-seconds, which are the same on every
            machine. By default 1,800, or no limit if there is a `budget`.
        confirm: Whether to spend whatever that limit leaves on confirming each rate.
        budget: Return within this many seconds on the clock, plus 10% and five seconds, with the
            answer so far. The numbers then depend on the machine.
        out: A folder for the report and the stored results. A second call resumes there, or adds
            its system. If they cannot be written, the result is returned with a warning.
        workers: The cores to use, by default all. The numbers do not depend on it. With 1, and
            with no `budget` or `decoder_timeout`, a decoder object runs in the calling process.
        seed: The random seed. Another gives an independent answer.
        progress: Whether to show the estimate on standard error as it narrows.

    Returns:
        The result. `answer(p)` is the rate to quote, and if the precision was not reached,
        `shortfall` says what reaching it would cost. For a list of decoders it is a list of
        results, which `comparisons` takes.

    Examples:
        >>> result = failfast.analyze("rs3-circuit", p=1e-5, precision=0.2, progress=False)
        >>> answer = result.answer(1e-5)
        >>> 5e-8 < answer.low <= answer.value < answer.high < 2e-7
        True
    """
    allowed, settings = Budget(budget), local_settings(workers, decoder_timeout)
    if precision is None:
        raise InputError("the precision must be a positive number, such as 0.2")
    is_list = isinstance(decoder, list | tuple)
    decoders = list(decoder) if isinstance(decoder, list | tuple) else [decoder]
    if not decoders:
        raise InputError("the list of decoders is empty")
    are_objects = not any(isinstance(each, str | None) for each in decoders)
    if workers == 1 and budget is decoder_timeout is None and are_objects:
        settings = replace(settings, backend="inline")
    rates = () if p is None else tuple(map(float, p if isinstance(p, Iterable) else [p]))
    keys = {"rates": rates, "precision": precision, "max_work": allowed.work_limit(max_work)}
    keys["confirm"] = confirm
    options = {**(decoder_options or {}), **({} if min_gap is None else {"min_gap": min_gap})}
    lists = {"hold": hold, "ignore": ignore}
    reading = {k: (v,) if isinstance(v, str) else tuple(v) for k, v in lists.items() if v}
    wanted = [
        Wanted(
            system=system,
            decoder=wanted_decoder(each, options),
            keys=keys | {"seed": seed},
            reading=reading,
            options=options,
        )
        for each in decoders
    ]
    folder = None if out is None else Path(out)
    run = Run(out=folder, settings=settings, budget=allowed, progress=progress)
    outcome = run.analyze(wanted)
    if not outcome.results:
        raise outcome.errors[0]
    run.keep(outcome)
    for trouble in (*outcome.errors, *outcome.notes):
        warnings.warn(str(trouble), stacklevel=2)
    return outcome.results if is_list else outcome.results[0]
