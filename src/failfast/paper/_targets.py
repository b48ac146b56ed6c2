"""The paper's figures and tables, and what each is made from.

The workflow reads this, so it imports nothing heavy.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from failfast.analysis import OWNERS, Case, Job
from failfast.core import InputError, content_hash, did_you_mean
from failfast.study import Study, Workflow
from failfast.tasks import shrunk

SIZES = (6, 12, 18)
BITFLIP = {code: tuple(f"{code}{d}-bitflip" for d in SIZES) for code in ("bb", "ut", "rt")}
CIRCUIT = {code: tuple(f"{code}{d}-circuit" for d in SIZES) for code in ("bb", "rs")}
BPLSD = tuple(f"{name}-bplsd" for name in CIRCUIT["bb"])
CORRELATED = tuple((f"bb{d}-xz-relay", f"bb{d}-xz-bplsd") for d in SIZES)
SURFACE = tuple(f"rs{d}-circuit" for d in (4, 6, 8, 10, 12, 18))
TORIC = ("ut3x5-bitflip", "ut5x9-bitflip")
SEARCHED = (*BITFLIP["bb"], "bb6-circuit")
COUNTED = (*BITFLIP["bb"], "ut12-bitflip", "rt12-bitflip", *CIRCUIT["bb"], *CIRCUIT["rs"])
REFERENCE, FROM_GUESS, Y1 = "rt12-bitflip", "bb12-circuit-bplsd-seeded", "bb12-circuit-y1"
SPLIT = {
    **{name: (name,) for name in CIRCUIT["bb"][:2]},
    **{name: (name, f"{name}-up") for name in BPLSD[:2]},
    **{name: (name,) for name in CIRCUIT["rs"][:2]},
}
"""The circuits with splitting, and the cases that hold their chains, downward first."""

MEASURED = (
    *(name for names in BITFLIP.values() for name in names),
    *TORIC,
    *SURFACE,
    *CIRCUIT["bb"],
    *BPLSD,
    *(name for pair in CORRELATED for name in pair),
    Y1,
)
"""The systems that may have a second case, which measures their rates to a precision."""

_MEMORY_MB = 2000


class Need(NamedTuple):
    case: str
    stage: str

    def jobs(self, study: Study) -> list[Job]:
        return case_named(study, self.case).jobs(self.stage)

    def is_in(self, study: Study) -> bool:
        return any(case.name == self.case and self.stage in case.keys for case in study.cases)


def measuring(name: str) -> Need:
    """All rounds of the case that measures this system's rates."""
    return Need(f"{name}-measured", "round")


@dataclass(frozen=True)
class Experiment:
    """A computation on one case that only a figure needs, and that has a job of its own."""

    function: str
    """In `_experiments`."""
    figure: str
    case: str
    stages: tuple[str, ...]
    repeats: int
    fewest_repeats: int
    minutes: int = 240
    """The time limit at full scale."""
    chains: int = 0
    seconds: float = 0.0
    """For the forecast: a repeat costs so many of its case's chains, and so many core-seconds."""

    @property
    def needs(self) -> tuple[Need, ...]:
        return tuple(Need(self.case, stage) for stage in self.stages)

    def scaled_repeats(self, study: Study) -> int:
        repeats = study.figure_repeats.get(self.figure, self.repeats)
        return shrunk(repeats, study.scale, self.fewest_repeats)

    def core_seconds(self, flow: Workflow) -> float:
        chains = case_named(flow.study, self.case).jobs("chain")[:1] * self.chains
        each = self.seconds + sum(map(flow.costs.core_seconds, chains))
        return each * self.scaled_repeats(flow.study)

    def key(self, study: Study) -> str:
        """A hash of all that decides the result."""
        case = case_named(study, self.case)
        sources = [case.keys[stage] for stage in self.stages]
        return content_hash(self.function, sources, case.fit, self.scaled_repeats(study))[:16]

    def job_file(self, study: Study) -> Path:
        return study.path("work", "paper", f"{self.key(study)}.zip")

    def resources(self, study: Study, of_a_chain: Mapping[str, object]) -> dict[str, object]:
        """It runs where a chain does. It has no checkpoints, so its time limit is generous."""
        if "runtime" not in of_a_chain:
            return {}
        minutes = 10 + math.ceil(self.minutes * self.scaled_repeats(study) / self.repeats)
        return {**of_a_chain, "mem_mb": _MEMORY_MB, "runtime": study.execution.minutes or minutes}


EXPERIMENTS = {
    **{
        name: Experiment(
            "start_at_logicals", "asymmetric-toric", name, ("system", "ladder"), 10, 3, chains=2
        )
        for name in TORIC
    },
    "strategies": Experiment(
        "try_strategies", "strategies", REFERENCE, ("counts",), 400, 7, seconds=3
    ),
}


@dataclass(frozen=True)
class Target:
    maker: str
    """`module.function` in this package."""
    needs: tuple[Need, ...] = ()
    experiments: tuple[str, ...] = ()
    extras: tuple[Need, ...] = ()
    """What it shows as well, where the study has it. With no `needs` it must have one of them."""

    @property
    def suffixes(self) -> tuple[str, ...]:
        is_table = self.maker.startswith(("_tables.", "_conclusions."))
        return ("csv", "tex") if is_table else ("pdf", "png", "csv", "txt")

    def needs_in(self, study: Study) -> tuple[Need, ...]:
        extras = tuple(need for need in self.extras if need.is_in(study))
        return self.needs + extras or self.extras[:1]


def _needs(**cases: Iterable[str]) -> tuple[Need, ...]:
    return tuple(Need(case, stage) for stage, names in cases.items() for case in names)


def _all(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(name for group in groups for name in group)


def _measured(names: Iterable[str]) -> tuple[Need, ...]:
    return tuple(map(measuring, names))


_BITFLIP, _CIRCUIT, _CHAINS = _all(BITFLIP.values()), _all(CIRCUIT.values()), _all(SPLIT.values())
_BB, _RS, _BB6, _BB12 = CIRCUIT["bb"], CIRCUIT["rs"], ["bb6-circuit"], ["bb12-circuit"]
_XZ = _needs(counts=_all(CORRELATED), onset=[relay for relay, _ in CORRELATED[:2]])
_FLOORS = _needs(onset=BITFLIP["bb"])
"""A bicycle code's onset weight is fitted. The optimal onset limits it, and shows where the line is
lower than any decoder can be."""

TARGETS = {
    "overview": Target(
        "_comparisons.overview", _needs(counts=_BB6, onset=_BB6, rates=_BB6), extras=_measured(_BB6)
    ),
    "transform": Target("_spectra.transform", _needs(counts=[REFERENCE])),
    "systems": Target("_tables.systems", _needs(system=(*_BITFLIP, *TORIC, *_CIRCUIT, Y1))),
    "bitflip": Target(
        "_spectra.bitflip", _needs(counts=_BITFLIP), extras=_FLOORS + _measured(_BITFLIP)
    ),
    "circuit": Target(
        "_spectra.circuit", _needs(counts=_CIRCUIT), extras=_needs(onset=_BB) + _measured(_CIRCUIT)
    ),
    "ansatzes": Target(
        "_spectra.ansatzes",
        _needs(counts=_BITFLIP + _CIRCUIT),
        extras=_measured(_BITFLIP + _CIRCUIT),
    ),
    "minweight": Target(
        "_tables.minweight", _needs(system=COUNTED, logicals=COUNTED, onset=COUNTED)
    ),
    "search": Target("_logicals.search", _needs(logicals=SEARCHED)),
    "asymmetric-toric": Target(
        "_chains.asymmetric_toric", _needs(counts=TORIC), TORIC, _measured(TORIC)
    ),
    "multi-seeded": Target(
        "_chains.multi_seeded", _needs(counts=TORIC, rates=TORIC), extras=_measured(TORIC)
    ),
    "splitting-bb": Target(
        "_chains.splitting_bb",
        _needs(counts=_BB[:2], rates=_BB6),
        extras=_needs(rates=_BB12) + _measured(_BB[:2]),
    ),
    "decoders": Target(
        "_comparisons.decoders",
        _needs(counts=_BB + BPLSD, onset=_BB),
        extras=_needs(rates=[name for name in _CHAINS if "bb" in name]) + _measured(_BB + BPLSD),
    ),
    "codes": Target(
        "_comparisons.codes",
        _needs(counts=_CIRCUIT, onset=_CIRCUIT),
        extras=_needs(rates=_BB[:2] + _RS[:2]) + _measured(_CIRCUIT),
    ),
    "correlated": Target("_comparisons.correlated", _XZ, extras=_measured(_all(CORRELATED))),
    "correlated-fits": Target("_tables.correlated_fits", _XZ, extras=_measured(_all(CORRELATED))),
    "binomial": Target("_shapes.binomial"),
    "composite": Target("_shapes.composite"),
    "y1-counts": Target("_tables.y1_counts", _needs(counts=[Y1])),
    "y1-fits": Target("_y1.y1_fits", _needs(counts=[Y1]), extras=_measured([Y1])),
    "y1-spectrum": Target("_conclusions.y1_spectrum", _needs(counts=[Y1]), extras=_measured([Y1])),
    "formulas": Target("_shapes.formulas", _needs(counts=_BB12), extras=_measured(_BB12)),
    "allocation": Target(
        "_allocation.allocation", _needs(counts=[*_BB6, BPLSD[1], FROM_GUESS], onset=_BB12)
    ),
    "strategies": Target("_allocation.strategies", (), ("strategies",)),
    "minweight-surface": Target(
        "_tables.minweight_surface", _needs(system=SURFACE, logicals=SURFACE, onset=SURFACE)
    ),
    "extrapolation": Target("_logicals.extrapolation", _needs(logicals=SURFACE, onset=SURFACE)),
    "splitting-parameters": Target(
        "_tables.splitting_parameters", extras=_needs(rates=_CHAINS + TORIC, ladder=_CHAINS + TORIC)
    ),
    "transitions": Target("_chains.transitions", extras=_needs(rates=_CHAINS)),
    "chain-lengths": Target("_chains.chain_lengths", extras=_needs(rates=_CHAINS, chain=_CHAINS)),
    "measured": Target("_conclusions.measured", extras=_measured(MEASURED)),
    "conclusions": Target(
        "_conclusions.conclusions",
        _needs(counts=_BITFLIP + _CIRCUIT + BPLSD, onset=_CIRCUIT),
        extras=_FLOORS + _measured(_BITFLIP + _CIRCUIT + BPLSD),
    ),
}


def case_named(study: Study, name: str) -> Case:
    return next(case for case in study.cases if case.name == name)


def chosen_targets(study: Study) -> dict[str, Target]:
    """The targets under `figures`, once it is clear that the study has all that they need."""
    cases = {case.name: case for case in study.cases}
    repeated = {experiment.figure for experiment in EXPERIMENTS.values()}
    for name, repeats in study.figure_repeats.items():
        if name not in repeated:
            raise InputError(f"`figure_repeats` has no {name!r}. {did_you_mean(name, repeated)}")
        if repeats < 2:
            raise InputError(f"`figure_repeats` must be at least 2 for {name}, not {repeats}")
    for case, stage in map(measuring, MEASURED):
        if study.figures and case in cases and stage not in cases[case].keys:
            raise InputError(f"the figures take measured rates from {case}: give it a `precision`")
    for name in study.figures:
        if name not in TARGETS:
            raise InputError(f"`figures` has no figure {name!r}. {did_you_mean(name, TARGETS)}")
        target = TARGETS[name]
        needs = [*target.needs_in(study)]
        needs += (need for each in target.experiments for need in EXPERIMENTS[each].needs)
        if missing := [need.case for need in needs if need.case not in cases]:
            raise InputError(
                f"the figure {name!r} needs {', '.join(dict.fromkeys(missing))} under `systems`, "
                "as in config/paper.yaml; or take it out of `figures`"
            )
        for case, stage in needs:
            if cases[case].goal and stage != "round":
                raise InputError(
                    f"the figure {name!r} needs a fixed effort: {case} has a precision"
                )
            if stage not in cases[case].keys:
                section = OWNERS[stage].name
                raise InputError(f"the figure {name!r} needs {section} for {case}, which is off")
    return {name: TARGETS[name] for name in study.figures}


def job_files(study: Study, needs: Iterable[Need]) -> list[Path]:
    return list(dict.fromkeys(study.job_file(job) for need in needs for job in need.jobs(study)))


def target_inputs(study: Study, name: str) -> list[Path]:
    """Besides those of its `measuring_cases`, which are known only round by round."""
    target = TARGETS[name]
    fixed = job_files(study, (need for need in target.needs_in(study) if need.stage != "round"))
    return fixed + [EXPERIMENTS[each].job_file(study) for each in target.experiments]


def measuring_cases(study: Study, name: str) -> list[Case]:
    needs = TARGETS[name].needs_in(study)
    return [case_named(study, case) for case, stage in needs if stage == "round"]


def target_outputs(study: Study, name: str) -> list[Path]:
    return [study.path("paper", f"{name}.{suffix}") for suffix in TARGETS[name].suffixes]


def drawing_key(study: Study, name: str) -> str:
    """A hash of what decides a target besides its inputs, so that a change draws it again."""
    cases = (case_named(study, need.case) for need in TARGETS[name].needs_in(study))
    return content_hash(study.scale, [(case.fit, case.rates) for case in cases])[:16]
