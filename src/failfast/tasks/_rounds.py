"""The one rule for how large a round is and when to stop.

A run that stopped at the first narrow interval would favour the samples that happened to scatter
little, and those tend to read low. So the size of the last round is set from the rounds before it,
with a margin, as in Stein's two-stage procedure: it then nearly always ends the run, whatever it
draws. An interval that nobody planned ends a run only if it is far narrower than was asked.
"""

import math

from failfast.core import InputError

DEFAULT_MAX_WORK = 1800.0
"""Half an hour of one core: long enough for the catalog's systems, short enough to wait for."""
MARGIN = 1.3
"""On the variance that a round is planned for. Five rounds in six then reach their aim."""
LEAST_GROWTH = 1.3
_CLEARLY = 0.25
"""On the variance, so half the width."""


def check_precision(precision: float) -> None:
    if not 0 < precision < math.inf:
        raise InputError(f"the precision must be a positive number, not {precision:g}")


def is_enough(needed: float, *, planned: bool) -> bool:
    """`needed` is the factor on the work so far that would just reach the precision."""
    return needed <= (1 if planned else _CLEARLY)
