"""What a result learns from the others of its family."""

from collections.abc import Sequence
from dataclasses import replace

from failfast.analysis._per_round import without_rate_per_round
from failfast.analysis._result import Result


def seen_together(results: Sequence[Result]) -> list[Result]:
    """With no rate per round where a family's rate does not grow with its rounds."""
    flat = without_rate_per_round(results)
    return [replace(r, grows_with_rounds=False) if r.name in flat else r for r in results]
