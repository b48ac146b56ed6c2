"""The system of a circuit with loss, and the model that its decoders are built from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse

from failfast.circuits import Errors, Operation, law_of_cases
from failfast.core import InputError, Ints
from failfast.loss._compile import Compiled
from failfast.loss._erasures import as_matrix, effects_of_losses, erasure_errors
from failfast.loss._meanings import Meaning
from failfast.loss._program import giving_flips, program_of
from failfast.system import (
    Layout,
    Origin,
    Sector,
    System,
    restrict_layout,
    round_probabilities,
    with_seed_columns,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Seen:
    """The detectors that a system keeps and how they are decoded, all by the circuit's numbers."""

    origin: Origin
    postselected: Ints
    sectors: tuple[Sector, ...]
    layout: Layout


def loss_system(
    operations: list[Operation], seen: Seen, meaning: Meaning, readout: str, **fields: Any
) -> System:
    """Its detectors are the circuit's, followed by the flags. `fields` are those of a `System`."""
    name, p_ref = fields["name"], seen.origin.p_ref
    cases, law = law_of_cases(operations, p_ref)
    compiled = Compiled(cases.lines, name, meaning, readout)
    kept, flags = _without_flags(compiled, seen), len(compiled.flags)
    detectors = [*(compiled.detectors[k] for k in kept), *([flag] for flag in compiled.flags)]
    observables = [compiled.observables[k] for k in seen.origin.observables.tolist()]
    program = giving_flips(program_of(compiled, cases, detectors, observables))
    if not (count := len(program.positions)):
        raise InputError(f"no error in {name} flips a decoded detector or an observable")
    law, rows = law.merged(program.case_columns, count), len(detectors) + len(observables)

    # What a Pauli fault flips if no atom is lost, and for a loss the first errors that it makes.
    columns, firsts = np.unique(program.case_columns, return_index=True)
    own = cases.effects[:, firsts[columns >= 0]].tocsr()
    parts = own[kept], scipy.sparse.csr_array((flags, count)), own[len(compiled.detectors) :]
    paulis = scipy.sparse.vstack(parts, "csc").astype(np.uint8)
    effects = effects_of_losses(compiled, [*detectors[: len(kept)], *[[]] * flags, *observables])
    typical, lost = [0] * (count + 1), [loss.case for loss in compiled.losses]
    for column, each in zip(program.case_columns[lost], effects, strict=True):
        typical[column] = each[0] ^ each[1] or next(filter(None, each), 0)
    near = Errors(paulis + as_matrix(typical[:count], rows), len(detectors), law)

    erased, chances = erasure_errors(compiled, effects, cases.chances()[lost], len(kept))
    model = (
        Errors(paulis, len(detectors), law).with_flips(as_matrix(erased, rows), chances).merged()
    )
    view, heralds = (
        round_probabilities(model.law.weights(p_ref), p_ref),
        len(kept) + np.arange(flags),
    )
    sectors = (
        replace(each, detectors=np.append(np.flatnonzero(np.isin(kept, each.detectors)), heralds))
        for each in seen.sectors
    )
    fields |= {
        "postselected": np.searchsorted(kept, seen.postselected),
        "heralds": heralds,
        "sectors": tuple(sectors),
    }
    return System(
        **fields,
        **with_seed_columns(near.checks, near.actions, law, program),
        origin=replace(seen.origin, detectors=kept),
        layout=Layout() if flags else restrict_layout(seen.layout, kept),
        model=System(
            **fields,
            checks=model.checks,
            actions=model.actions,
            multiplicities=view.multiplicities,
            divisor=view.divisor,
            p_ref=p_ref,
            law=model.law,
        ),
    )


def _without_flags(compiled: Compiled, seen: Seen) -> Ints:
    """A detector that only repeats flags is left out, unless it is post-selected."""
    flags, given = set(compiled.flags), seen.origin.detectors
    repeats = [bool(own := compiled.detectors[k]) and flags.issuperset(own) for k in given.tolist()]
    return np.compress(~np.array(repeats, dtype=bool) | np.isin(given, seen.postselected), given)
