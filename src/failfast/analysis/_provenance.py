"""What was analysed, with which samples, and how far the work got."""

from dataclasses import dataclass, field, fields
from typing import Any

from failfast.core import Counts, Metadata
from failfast.system import System


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Provenance:
    """The part of a result that no technique has to interpret."""

    name: str
    """The system's name in tables and in the report."""
    system: System
    """The decoding problem."""
    decoder: str
    """The decoder's name and all its settings."""
    rates: tuple[float, ...]
    """The physical error rates that were asked for."""
    seeds: tuple[int, ...]
    """The random seeds: more than one if runs were merged."""
    counts: Counts | None = None
    """The samples behind the fit."""
    direct: Counts | None = None
    """Direct samples at the requested error rates, which the fit has not seen."""
    core_seconds: dict[str, float]
    """For each stage."""
    decodes: int | None = None
    """The syndromes that were decoded in all. None for a run that did not record them."""
    precision: float | None = None
    """The precision that was asked for, if any."""
    shortfall: str = ""
    """If that precision was not reached: why, and what reaching it would cost."""
    unfinished: tuple[str, ...] = ()
    """A sentence for each stage with jobs left to run."""
    notes: tuple[str, ...] = ()
    """Why a part is missing from a finished run, and what a merge left out."""
    decoder_grounds: str = ""
    """How the decoder did in the trial that chose it, or what it does not see."""
    metadata: Metadata = field(default_factory=dict)
    """What the system's name or the config says of it, such as its distance `d`."""
    target_rate: float | None = None
    """The rate per round for which its family's distance was asked, if any was."""


def provenance_of(found: Provenance) -> dict[str, Any]:
    """Its fields by name, as arguments for another class that has them."""
    return {each.name: getattr(found, each.name) for each in fields(Provenance)}
