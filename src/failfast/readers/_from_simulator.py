"""Systems from a user's own simulator."""

import inspect
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from failfast.circuits import ALL_HELD, Choice, held_notes
from failfast.core import (
    Floats,
    InputError,
    Opaque,
    Reader,
    blame,
    code_of,
    content_hash,
    read_bytes,
)
from failfast.readers._names import metadata_of, p_in, rounds_in
from failfast.readers._options import ReadOptions
from failfast.readers._selection import postselected_observables
from failfast.system import (
    SEED_BITS,
    WARNING,
    BitMatrix,
    Law,
    Simulator,
    System,
    check_size,
    imported,
    with_seed_columns,
)


def from_simulator(source: Any, spec: ReadOptions, simulate: Any = None) -> System:
    """From a file's `places`, `simulate` and `p_ref`, or from the first two as objects."""
    spec.allow_only("a simulator", "rounds")
    if spec.postselect:
        raise InputError("a simulator says itself which shots are kept, so omit --postselect")
    if simulate is not None:
        name = getattr(simulate, "__name__", type(simulate).__name__)
        digest = _digest(simulate)
        return _system(source, _copied(simulate), spec, name=name, digest=digest, file="")
    read_bytes(file := Path(spec.source))
    module, digest = imported(file.absolute())
    if missing := [each for each in ("places", "simulate") if not hasattr(module, each)]:
        raise InputError(
            f"{file} does not define {missing[0]}. A simulator's file has `places`, the "
            "probability of each fault, and a function `simulate`"
        )
    if not isinstance(p_ref := getattr(module, "p_ref", None), Real | None):
        raise InputError(f"p_ref in {file} must be a number, not {p_ref!r}")
    named = metadata_of(file.stem)
    p_ref = spec.p_ref or (p_in(named) if p_ref is None else float(p_ref))
    spec = replace(spec, p_ref=p_ref, rounds=spec.rounds or rounds_in(named))
    own = {"name": file.stem, "digest": digest, "file": str(file.absolute())}
    return _system(module.places, module.simulate, spec, **own)


def _copied(function: object) -> object:
    """As a worker gets it. A variable that it uses may change later, as that of a loop does."""
    import cloudpickle

    with suppress(Exception):
        return cloudpickle.loads(cloudpickle.dumps(function))
    return function


def _digest(function: object) -> str:
    reader = Reader()
    try:
        return content_hash(reader.digest(function), code_of(reader.modules))
    except (Opaque, RecursionError):
        return uuid.uuid4().hex


def _system(places: Any, function: Any, spec: ReadOptions, **identity: Any) -> System:
    name, p_ref, choice = identity["name"], spec.p_ref or 1.0, Choice(spec.hold)
    arrays = _arrays(places, name)
    chances = np.concatenate([each.ravel() for each in arrays.values()])
    held = np.concatenate(
        [np.full(each.size, choice.takes([key] * bool(key))) for key, each in arrays.items()]
    )
    choice.check(name)
    if not (possible := np.flatnonzero(chances)).size:
        raise InputError(f"{name} has no place with a probability above 0")
    check_size(name, "columns", len(chances))
    simulator = Simulator(
        seed_bits=SEED_BITS * _takes_seeds(function, name),
        shapes=tuple((key, each.shape) for key, each in arrays.items()),
        places=possible,
        **identity,
    )
    simulator = simulator.tried(function)
    chances, held, count = chances[possible], (held | (chances == 0.5))[possible], len(possible)
    law = Law.of_flips(p_ref, chances[:, None] * np.column_stack([held, ~held]))
    if not held.all():
        law = replace(
            law, max_p=p_ref * 0.5 / float(chances[~held].max()), limit="the likeliest place"
        )
    notes = [
        f"The places are as written at p = {p_ref:g}, and scale with p."
        if spec.p_ref
        else "p is a scale factor: p = 1 is the places as written. Give p_ref to use a physical "
        "error rate.",
        *[WARNING + ALL_HELD] * bool(held.all()),
        *held_notes(spec.hold, coins := ["places at 0.5"] * bool((chances == 0.5).any())),
    ]
    # Nothing tells which places are near each other, so all share the second detector.
    near = BitMatrix(2, np.arange(count + 1), np.ones(count, dtype=np.int64))
    silent = BitMatrix(simulator.observables, np.zeros(count + 1, dtype=np.int64), possible[:0])
    return System(
        name=name,
        **with_seed_columns(near, silent, law, simulator),
        rounds=spec.rounds,
        postselected=np.arange(int(simulator.discards)),
        postselected_observables=postselected_observables(spec, simulator.observables),
        groups=spec.groups,
        default_decoder="none",
        notes=tuple(notes),
        held=(*spec.hold, *coins),
        p_means="" if spec.p_ref else "a factor on the places as written",
    )


def _arrays(places: Any, name: str) -> dict[str, Floats]:
    is_named = isinstance(places, Mapping)
    if is_named and not (places and all(isinstance(key, str) and key for key in places)):
        raise InputError(f"the places of {name} need names, such as 'data' and 'measurement'")
    with blame(f"the places of {name} must be an array of probabilities, or a dictionary of them"):
        given = places.items() if is_named else [("", np.atleast_1d(places))]
        arrays = {key: np.array(each, dtype=np.float64) for key, each in given}
    for key, each in arrays.items():
        if (wrong := each[~((each >= 0) & (each <= 0.5))]).size:
            raise InputError(
                f"a place of {name}{f' in {key!r}' * is_named} has the probability {wrong[0]:g}, "
                "and must have one from 0 to 0.5"
            )
    return arrays


def _takes_seeds(function: Callable[..., object], name: str) -> bool:
    with blame(f"simulator {name} must be a function of (faults) or of (faults, seeds)"):
        signature = inspect.signature(function)
        try:
            signature.bind(None)
        except TypeError:
            signature.bind(None, None)
            return True
    return list(signature.parameters)[1:2] in (["seeds"], ["seed"])
