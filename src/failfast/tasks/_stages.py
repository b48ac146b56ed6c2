"""A technique's stages, declared once. Jobs, rules, targets, forecasts and status follow from them.

Snakemake reads the declarations for every job, so they import what they run only when they run it.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

if TYPE_CHECKING:
    from failfast.decoders import CostModel
    from failfast.system import System
    from failfast.tasks._runners import Runner

T = TypeVar("T")
Position = tuple[int, ...]


class Declined(Exception):
    """A stage has no answer on this data. The report says why, and the run goes on."""


class Request(NamedTuple):
    """What decides a job's result, besides its system and its technique's settings."""

    decoder_digest: str
    targets: tuple[float, ...]
    seed: int


class Earlier(Protocol):
    """The results of earlier stages, and what is known without running a job."""

    @property
    def system(self) -> "System": ...

    @property
    def targets(self) -> tuple[float, ...]:
        """The physical error rates that were asked for."""
        ...

    @property
    def shot_cost(self) -> "CostModel": ...

    @property
    def has_screen(self) -> bool: ...

    def optional(self, stage: str, kind: type[T]) -> T | None:
        """None if the stage is left out, has not run yet, or declined."""
        ...

    def get(self, stage: str, kind: type[T]) -> T:
        """The result of a finished stage with one job. If that declined, so does this job."""
        ...

    def each(self, stage: str, kind: type[T]) -> Iterator[T]:
        """The results of a finished stage that fans out, one in memory at a time."""
        ...


class Inputs(Earlier, Protocol):
    """All that a running job has."""

    @property
    def runner(self) -> "Runner": ...

    @property
    def seed(self) -> int:
        """For the technique's random streams. Other settings have another, so they may pool."""
        ...


def _grid(shape: tuple[int, ...]) -> Iterator[Position]:
    return itertools.product(*map(range, shape))


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One step of a technique. Each callable here takes the technique's settings first."""

    name: str
    """The folder of its job files, and its row in `failfast status`."""
    rule: str
    """The name of its Snakemake rule."""
    needs: tuple[str, ...]
    """The stages whose results it reads."""
    run: Callable[..., object]
    """From the settings, the `Inputs` and the job's position to plain data."""
    identity: Callable[[Any, Request], object] = lambda settings, request: None
    """What decides its results, besides the stages that it needs. Their files are named by it."""
    shape: Callable[[Any], tuple[int, ...]] = lambda settings: ()
    """Its fan-out. This is no part of its identity, so that raising it runs only the new jobs."""
    positions: Callable[[tuple[int, ...]], Iterator[Position]] = _grid
    work: Callable[..., float] | None = None
    """A job's modelled core-seconds, from the settings, `Earlier` and the position. A stage without
    it hands out no tasks: it is quick, and can be run on a part of its inputs."""
    memory_mb: int = 0
    """What each worker needs for tables of its own."""
    parallel: bool = True
    """Whether a job has tasks for more than one worker."""
    decodes: bool = False
    """Whether it records its decoder, and refuses to go on with another."""
    provides: str | None = None
    """The name of its result among the findings."""
    gives: str = ""
    """The class of that result, as "package:Class"."""

    @property
    def is_costly(self) -> bool:
        return self.work is not None


def without(settings: object, *names: str) -> dict[str, object]:
    """Settings as an identity, less those that only set a fan-out."""
    return {name: value for name, value in vars(settings).items() if name not in names}
