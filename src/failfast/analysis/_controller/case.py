"""One system with one decoder, and the jobs that analyse it.

A job is named by a hash of all that decides its result. Changed settings therefore name new jobs,
unchanged ones find their old results, and the two never mix.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from failfast.analysis._techniques import OWNERS, STAGES, TECHNIQUES, with_fields
from failfast.core import Metadata, content_hash, slug
from failfast.decoders import DecoderSpec
from failfast.readers import SystemSpec
from failfast.tasks import Aim, Request

OF_THE_WHOLE = ("system", "cost")
"""The stages whose jobs every group of observables shares."""


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The precision that a case works towards in rounds, and where the rounds stand."""

    precision: float
    max_work: float
    """In modelled core-seconds."""
    confirms: bool = False
    """Whether a second opinion may take all the work that is left."""
    is_reported: bool = True
    """Whether a report is drawn, so that every survey runs in the end."""
    waiting: tuple[str, ...] = ()
    """The techniques that no round has needed yet."""
    planned: tuple[str, ...] = ()
    """The techniques whose effort was set from an earlier round's interval."""
    checks: int = 0
    """The rounds that were spent on a second opinion, once the precision was reached."""
    replaced_work: float = 0.0
    """The work of earlier rounds' jobs that larger ones have replaced."""


@dataclass(frozen=True, kw_only=True)
class AimedGoal(Goal):
    """That of a command which runs one technique. It is never stored."""

    technique: str
    aim: Aim


@dataclass(frozen=True, kw_only=True)
class Case(with_fields((each.name, each.settings) for each in TECHNIQUES)):  # type: ignore[misc]
    """One system with one decoder, and a field for the settings of each technique that runs.

    With a goal, the settings are those of one round, and that round's last job gives the next case.
    """

    name: str
    system: SystemSpec
    system_digest: str
    """Of the system's options and of its files' contents, but not of their names. With a goal it
    is of the system as built, so that a file and the object made from it give the same numbers."""
    decoder: DecoderSpec
    decoder_digest: str
    """Equal only for a decoder that provably has not changed."""
    code_digest: str = ""
    """Of failfast's own code, and of the libraries that can change a number."""
    rates: tuple[float, ...]
    """The physical error rates asked for; if none, they follow from the system's `p_ref`."""
    seed: int
    goal: Goal | None = None
    planned_rates: tuple[float, ...] | None = None
    """The `rates` of an earlier run, with the same ends, whose samples and chains this keeps."""
    decoder_grounds: str = ""
    """With a goal, the decoder is settled when the case is made. This says on what grounds."""
    metadata: Metadata = field(default_factory=dict)
    target_rate: float | None = None
    groups: tuple[str, ...] = ()
    """With a goal, the groups of observables that get rounds of their own."""
    group: str = ""
    """In those rounds, the group that alone counts."""

    @property
    def parts(self) -> list[Self]:
        """The first round of the whole, and of each of its `groups`."""
        goal = self.goal and replace(self.goal, is_reported=False)
        alone = self.with_settings(goal=goal, groups=(), rivals=None) if self.groups else self
        return [self, *(replace(alone, group=name) for name in self.groups)]

    @property
    def slug(self) -> str:
        return slug(self.name)

    @cached_property
    def keys(self) -> dict[str, str]:
        """The hash that names the jobs of each stage that this case runs."""
        return self._hashes(self.decoder_digest, self.code_digest)

    @cached_property
    def streams(self) -> dict[str, str]:
        """The hashes that seed each stage. They leave out the decoder and failfast's own code,
        whose digests differ between machines, and between a decoder's name and its object."""
        return self._hashes("", "")

    def with_settings(self, **settings: object) -> Self:
        """With other settings for the techniques that are named."""
        return replace(self, **settings)  # type: ignore[arg-type]

    def settings(self, stage: str) -> Any:
        return getattr(self, OWNERS[stage].name) if stage in OWNERS else None

    def spans_rates(self, stage: str) -> bool:
        """Whether its results serve every rate between the lowest and the highest planned for."""
        # With held noise, a ladder covers only the rates near its own.
        return stage in OWNERS and OWNERS[stage].spans_rates and not self.system.hold

    def rates_for(self, stage: str) -> tuple[float, ...]:
        planned = self.planned_rates
        return planned if planned is not None and self.spans_rates(stage) else self.rates

    def shape(self, stage: str) -> tuple[int, ...]:
        return STAGES[stage].shape(self.settings(stage))

    def jobs(self, *stages: str) -> list["Job"]:
        """Of these stages, or of all."""
        return [
            Job(self, stage, position)
            for stage in stages or self.keys
            if stage in self.keys
            for position in STAGES[stage].positions(self.shape(stage))
        ]

    def _runs(self, stage: str) -> bool:
        if stage == "cost":
            return self.decoder.is_timed
        if stage not in OWNERS:
            return stage == "system" or self.goal is not None
        waiting = self.goal is not None and OWNERS[stage].name in self.goal.waiting
        return self.settings(stage) is not None and not waiting

    def _hashes(self, decoder: str, code: str) -> dict[str, str]:
        hashes: dict[str, str] = {}
        for name, stage in STAGES.items():
            # The first stage that it needs is the one that it cannot do without.
            if self._runs(name) and all(need in hashes for need in stage.needs[:1]):
                # The cost follows from the decoder, and must not change the streams.
                needs = (need for need in stage.needs if need in hashes and need != "cost")
                sources = [(hashes[need], self.shape(need)) for need in needs]
                own = code if name in OF_THE_WHOLE else code + self.group
                hashes[name] = content_hash(name, self._identity(name, decoder), sources, own)[:16]
        return hashes

    def _identity(self, stage: str, decoder: str) -> object:
        if stage == "system":
            return self.system_digest
        request = Request(decoder, self.rates_for(stage), self.seed)
        if stage == "round":
            return self.goal, request, [getattr(self, each.name) for each in TECHNIQUES]
        return STAGES[stage].identity(self.settings(stage), request)


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What a round has concluded."""

    following: Case | None = None
    """The next round, or None if this was the last."""
    shortfall: str = ""
    """If the last round missed the precision: why, and what reaching it would cost."""


class Job(NamedTuple):
    case: Case
    stage: str
    position: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The path of its file, log and checkpoints, each within its own folder."""
        return self._under(self.case.keys)

    @property
    def stream(self) -> str:
        """Equal for jobs that draw the same random numbers, whose results must not be pooled."""
        return self._under(self.case.streams)

    def _under(self, hashes: dict[str, str]) -> str:
        place = "/" + "-".join(map(str, self.position)) if self.position else ""
        return f"{self.stage}/{hashes[self.stage]}{place}"

    def __str__(self) -> str:
        group = ["group", self.case.group] * bool(self.case.group)
        return " ".join([self.case.name, *group, self.stage, *map(str, self.position)])
