"""Running `analyze` on systems whose rate is known, and scoring its answers."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

import failfast
from _planted import Planted


@dataclass(frozen=True)
class Trial:
    truth: Planted
    answer: failfast.Answer
    reached: bool
    """Whether the precision stopped it, and not the limit on work."""
    core_seconds: float

    @property
    def holds(self) -> bool:
        """A bound alone has no upper end. The last term is room for rounding."""
        high = math.inf if math.isnan(self.answer.high) else self.answer.high
        return self.answer.low / (1 + 1e-9) <= self.truth.rate <= high * (1 + 1e-9)

    @property
    def error(self) -> float:
        """The factor by which the value is off, either way."""
        ratio = self.answer.value / self.truth.rate
        return max(ratio, 1 / ratio) if ratio > 0 else math.inf

    @property
    def is_confidently_wrong(self) -> bool:
        return self.answer.verdict == "confirmed" and self.error > 2

    def __str__(self) -> str:
        truth, answer = self.truth, self.answer
        return (
            f"{truth.family}, {truth.flaw}, p = {truth.p:.2g}: {truth.rate:.3g} "
            f"({truth.rate / truth.unflawed:.2g} x unflawed); {answer.technique} {answer}; "
            f"{self.core_seconds:.1f} s" + ("" if self.holds else "  MISSED")
        )


def trial(truth: Planted, seed: int, **options) -> Trial:
    result = failfast.analyze(
        truth.system,
        truth.p,
        decoder=truth.decoder,
        seed=seed,
        workers=1,
        progress=False,
        **options,
    )
    return Trial(truth, result.answer(), not result.shortfall, sum(result.core_seconds.values()))


def print_scores(trials: Iterable[Trial], by: Callable[[Trial], str]) -> None:
    groups = defaultdict(list)
    for each in trials:
        groups[by(each)].append(each)
    groups["all"] = [each for group in groups.values() for each in group]
    print(f"\n{'':20} runs  holds  within 30%  confirmed  confirmed, off 2x  width  core-seconds")
    for name, group in groups.items():
        shares = np.mean(
            [(t.holds, t.error <= 1.3, t.answer.verdict == "confirmed") for t in group], axis=0
        )
        width = np.nanmedian([t.answer.high / t.answer.value - 1 for t in group])
        print(
            f"{name:20} {len(group):4} {shares[0]:6.1%} {shares[1]:11.1%} {shares[2]:10.1%} "
            f"{sum(t.is_confidently_wrong for t in group):18} {width:6.1%} "
            f"{np.mean([t.core_seconds for t in group]):13.1f}"
        )
