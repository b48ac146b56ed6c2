"""The steps that reach a system's detectors and observables, as its program."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from failfast.circuits import Cases
from failfast.core import Ints, unpack
from failfast.loss._compile import ONE, Compiled, Step
from failfast.system import SEED_BITS, FaultSets, Program


def program_of(
    compiled: Compiled,
    cases: Cases,
    detectors: Sequence[list[int]],
    observables: Sequence[list[int]],
) -> Program:
    """Each detector and observable is the sum of some registers.

    What cannot reach them is left out, such as a whole sector. The cases of one place that then do
    the same are one column.
    """
    sums = [*detectors, *[[]] * (-len(detectors) % 8), *observables]
    outputs = [compiled.register() for _ in sums]
    ends = [Step(out, each) for out, own in zip(outputs, sums, strict=True) for each in own]
    steps, kept_cases, live = _needed([*compiled.steps, *ends], compiled.cases, outputs)
    columns: dict[tuple[int, int, tuple[Step, ...]], int] = {}
    keys = zip(cases.place_of.tolist(), kept_cases, cases.probabilities.tolist(), strict=True)
    case_columns = np.array(
        [columns.setdefault((x, *own), len(columns)) if own[1] and p else -1 for x, own, p in keys]
    )
    coins = [each for each in compiled.coins if each in live]
    order = [ONE, *coins, *sorted(live - {ONE, *coins, *outputs}), *outputs]
    numbers = np.zeros(outputs[-1] + 1, dtype=np.int64)
    numbers[order] = np.arange(len(order))

    def table(rows: Sequence[Step]) -> Ints:
        flat = np.fromiter(itertools.chain.from_iterable(rows), np.int64, 4 * len(rows))
        return numbers[flat].reshape(-1, 4)

    losses = case_columns[[loss.case for loss in compiled.losses]]
    return Program(
        seed_bits=SEED_BITS * bool(coins),
        registers=len(order),
        coins=len(coins),
        detectors=len(detectors),
        observables=len(observables),
        steps=table(steps),
        fault_steps=table([step for *_, own in columns for step in own]),
        fault_ends=np.cumsum([0, *(len(own) for *_, own in columns)]),
        positions=np.array([position for _, position, _ in columns], dtype=np.int64),
        case_columns=case_columns,
        losses=losses[losses >= 0],
    )


def giving_flips(program: Program) -> Program:
    """With each output as its difference from that of a shot with no fault."""
    quiet = np.hstack(program.run(FaultSets.from_lists([[]]), np.zeros(1, dtype=np.int64)))
    count = 8 * program.width + program.observables
    ones = program.registers - count + np.flatnonzero(unpack(quiet, count)[0])
    steps = np.pad(ones[:, None], ((0, 0), (0, 3)), constant_values=ONE)
    return replace(program, steps=np.vstack([program.steps, steps]))


def _needed(
    steps: list[Step], cases: list[tuple[int, list[Step]]], outputs: list[int]
) -> tuple[list[Step], list[tuple[int, tuple[Step, ...]]], set[int]]:
    """The steps, the cases and the registers, without what no output depends on."""
    live, kept, later = set(outputs), list[Step](), list[tuple[int, tuple[Step, ...]]]()

    def needed(some: list[Step]) -> list[Step]:
        found = []
        for step in reversed(some):
            if step.target in live:
                found.append(step)
                live.update(step)
        return found

    end = len(steps)
    for position, own in reversed(cases):
        if position < end:
            kept += needed(steps[position:end])
        later.append((len(kept), tuple(reversed(needed(own)))))
        end = position
    kept += needed(steps[:end])
    return kept[::-1], [(len(kept) - after, own) for after, own in reversed(later)], live
