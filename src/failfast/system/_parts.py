"""What a system may hold beside its matrices."""

from dataclasses import dataclass, field

from failfast.core import (
    Ints,
    no_ints,
)

DEFAULT_PRIOR = 1e-3
"""The p at which the paper's main text sets its decoders' priors."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Sector:
    """Detectors that are decoded on their own, and the observables that they predict."""

    detectors: Ints
    observables: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    """What a system's builder knows of its geometry. These are hints: verify them before use."""

    check_of: Ints = field(default_factory=no_ints)
    """For each detector, the check that it belongs to; empty if unknown."""
    round_of: Ints = field(default_factory=no_ints)
    """For each detector, its layer in time; empty if unknown."""
    shifts: tuple[Ints, ...] = ()
    """Permutations of the detectors that should generate symmetries."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Origin:
    """The Stim circuit or detector error model behind a system. The other's text is empty."""

    circuit: str = ""
    model: str = ""
    detectors: Ints
    """For each of the system's detectors, its index there."""
    observables: Ints
    """For each of the system's observables, its index there."""
    p_ref: float = DEFAULT_PRIOR
    """The physical error rate at which the text is written."""
    held_lines: Ints = field(default_factory=no_ints)
    """The lines of the text, counted from 0, whose noise does not scale with p."""
