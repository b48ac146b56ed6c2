"""All that the analysis, the config and the workflow know of a technique."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from failfast.tasks._evidence import Evidence, Found
from failfast.tasks._options import Option, Standing
from failfast.tasks._pool import Pool
from failfast.tasks._stages import Stage


@dataclass(frozen=True, kw_only=True)
class Technique:
    """Its stages, the evidence that they give, and its ways to do better."""

    name: str
    """The field of a case that holds its settings, and its section in a config."""
    title: str = ""
    """Its name in a sentence, if that is another."""
    section: str = ""
    """What the config's reference says of its section. Without this it has none."""
    settings: type
    stages: tuple[Stage, ...]
    targets: Mapping[str, tuple[str, ...]]
    """Snakemake's named targets, and the stages that each stands for."""
    scaled: Callable[[Any, float], Any] = lambda settings, factor: settings
    """The settings under the config's `scale`."""
    pilot: Mapping[str, object] = field(default_factory=dict)
    """With a `precision`, the defaults that make its first round short."""
    widened: Callable[[Any, int], Any] = lambda settings, rates: settings
    """The settings of that round for so many physical error rates."""
    waits: bool = False
    """With a `precision`, whether it runs only once a round has taken one of its options."""
    surveys: bool = False
    """With a `precision`, whether it waits where its first try is a large share of the work."""
    follows: str = ""
    """If it has no section: the technique that switches it on, and only with a `precision`."""
    required: bool = False
    """Whether a config cannot switch it off."""
    spans_rates: bool = False
    """Whether its results serve every rate between the lowest and the highest planned for."""
    evidence: Callable[[Found, float], Iterable[Evidence]] = lambda found, p: ()
    """Its estimates and bounds at a physical error rate."""
    place: int = 9
    """Of its evidence, in tables and sentences."""
    floor: str = ""
    """If chains are held to its lower bounds and complete draws: their name in a sentence."""
    merged: Callable[[Pool], Mapping[str, object]] = lambda pool: {}
    """Its parts of the findings for several runs together. By default the first run's stand."""
    signs: Callable[[Found, float, float], Iterable[str]] = lambda found, p, width: ()
    """What it has seen of the failures that bears on the options of others."""
    options: Callable[[Any, Standing], Iterable[Option]] = lambda settings, now: ()
    """Each way in which it could reach the width that is wanted."""
    finish: Callable[[Any, Standing], Iterable[Option]] = lambda settings, now: ()
    """What its other results still need, once the rate has the precision."""
    defence: Callable[[Standing], Iterable[Option]] = lambda now: ()
    """The steps that put an answer to the test where that is not confirmed."""
    support: Callable[[Any, Found, float], Any] = lambda settings, found, work: settings
    """For a search, which narrows no interval itself: its settings in a run of so much work."""
