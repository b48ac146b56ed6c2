"""The result of splitting."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from failfast.core import Estimate, Floats, InputError, Ints, Point, Seen
from failfast.importance import Failures
from failfast.spectrum import KnownFailures
from failfast.splitting._intervals import mean_estimate, spread_of

_UNSEEN, _REMAINDER = 0.04, 0.6
"""Where draws carry the rate, the starts can agree closely and all lack the failures that hold no
listed core, which a population seldom holds. So each start is taken to scatter by at least the
first, and the upper end allows for one more start that lies higher by the second. Both are
judgements, which `benchmarks/study_flaws.py` tests."""
_UNSEEN_GRAINS = 2
"""Starts that have handed over none of the rare heavy sets scatter little and read low. So under a
guide the upper end has room for so many of the largest grain, which is about three of the mean."""
_ENOUGH_STARTS = 10
"""Under a guide each start sees few weights, and so many starts suffice for one."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Level:
    """One physical error rate of the ladder, over all chains."""

    p: float
    bennett_mean: float
    """The mean of the L × M chains' own rates. For flip chains this is the paper's estimate: each
    is a product of Bennett ratios, for whole faults."""
    bennett_deviation: float
    """Their standard deviation, which is the paper's error bar and not an interval."""
    histogram: Floats
    """The distribution of a failure's weight."""
    steps: Ints
    """For each chain, its steps here, summed over its walkers."""
    transition_rates: Floats
    """For each chain, its transitions per step."""
    decode_rates: Floats
    """For each chain, its decoder calls per step."""
    r_hat: float
    """Gelman and Rubin's ratio for the weight: 1 if all chains see the same distribution."""
    ess: float
    """How many independent failures would give the mean weight as precisely."""
    sectors: int
    """How many logical classes were visited. Invalid corrections count as one."""
    seeds: int
    """How many starts met a failure of the decoder here."""
    drawn_share: float = 0.0
    """The share of the rate that descends from draws at listed weak spots, and not from p0."""
    ancestors: float = math.nan
    """For populations: the effective number of failures at p0 from which the rate descends."""
    heaviest: float = 0.0
    """For populations: the largest share of the rate that one set has carried on the way here."""
    variance: float = 0.0
    """For populations: the rate's relative variance, from the shares of those ancestors."""
    grain: float = 0.0
    """For populations: the share of the rate that one more set in the last step would add."""
    guide_spread: float | None = None
    """Under a guide: the standard deviation of the populations' ln P before they hand over."""

    @property
    def mean_weight(self) -> float:
        return float(self.histogram @ np.arange(len(self.histogram))) if self.seeds else math.nan


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """The chains' f(w) against independent samples at that weight."""

    weight: int
    sampled: Point
    predicted: Estimate
    agrees: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Splitting:
    """Logical error rates and the failure spectrum, from chains of failing fault sets.

    `split` returns it.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> short = failfast.SplittingSettings(seeds=4, max_decodes=1000)
        >>> result = failfast.split(system, failfast.Matching(system), p=1e-4, settings=short)
        >>> result.chains, result.lightest_weight
        (4, 2)
    """

    faults: int
    """The number of faults, N."""
    divisor: float
    """The divisor b, which makes each fault's probability p/b."""
    moves: str
    """The kind of chain: "mixed" or "flip"."""
    seeds: int
    """How many independent starts there were (the paper's L)."""
    chains: int
    """How many chains ran in all (L × M)."""
    targets: tuple[float, ...]
    """The physical error rates that were asked for."""
    direct: Point
    """All direct samples at p0, of whole faults for flip chains. Under a guide there are none."""
    guide: str = ""
    """The cheaper decoder under which the populations descended, if any: a name, or "screen"."""
    screened: Point | None = None
    """Under a guide: its direct samples at p0."""
    log_spectra: Floats
    """For each start, its estimate of ln f(w) for w = 0, 1, ...; -inf where it saw no failure.
    It has no columns if whole faults were too far from the real noise for the chains to use."""
    log_levels: Floats
    """For each start and level, ln of its estimate of the chance that a shot is kept and fails."""
    kept: tuple[tuple[float, Estimate], ...]
    """With post-selection: rising values of p, each with the chance that a shot is kept."""
    levels: tuple[Level, ...] = ()
    """By falling p."""
    gaps: tuple[tuple[float, float], ...] = ()
    """With held noise, targets that are far apart have ladders of their own. These ranges of p lie
    between them."""
    overlap: tuple[Overlap, ...] = ()
    """Independent samples at a few weights, each compared with the chains' f(w)."""
    lightest: Ints
    """The lightest failing sets that were seen, as rows of columns."""
    decodes: int
    """All decoder calls, those of the plan included."""
    problems: tuple[str, ...] = ()
    """Each check that failed, with what to raise."""
    sound: tuple[float, ...] = ()
    """Private: if some checks fail, the targets that lie above all of them."""
    held: tuple[tuple[float, Failures], ...] = ()
    """Private: for each target, a weighted sample of the failures there, labelled by start."""
    warnings: tuple[str, ...] = ()
    """What the run has shown of the decoder, which does not bear on the rate's accuracy."""
    known: KnownFailures = field(default_factory=KnownFailures)
    """The failures that are proven. No rate is given under their probability."""
    widest_spread: float = math.inf
    """Where the starts' ln P scatter by more than this, there is no interval."""

    @property
    def converged(self) -> bool:
        """Whether every check passed. That is evidence of mixing, never proof."""
        return not self.problems

    def has_converged_at(self, p: float) -> bool:
        """Private: a check that fails lower down says nothing against this rate."""
        return self.converged or p in self.sound

    @property
    def start(self) -> float:
        """p0, the physical error rate that was sampled directly."""
        return self.direct.p or math.nan

    @property
    def seen(self) -> Seen:
        """Private: what it shows of the sets that fail."""
        return Seen(failing=(self.lightest,))

    @property
    def lightest_weight(self) -> int:
        """An upper bound on the decoder's onset weight."""
        return int(self.lightest.shape[1])

    def rate(self, p: float) -> Estimate:
        """The logical error rate per kept shot, anywhere between the ends of a ladder.

        It is raised to any proven floor. Where no interval can be given, `high` is 1.
        """
        rate = self.own_rate(p)
        # The paper's chain is run to see what it does, so it is flagged and left as it is.
        least = self.known.rate(p) / self.kept_at_most(p) if self.moves == "mixed" else 0.0
        if rate.high < least * (1 - 1e-6) or self.spread(p) > self.widest_spread:
            return Estimate(max(rate.value, least), least, 1.0)
        return rate.raised_to(least)

    def covers(self, p: float) -> bool:
        """Whether there is a rate at p."""
        below, above = p * (1 - 1e-9), p * (1 + 1e-9)
        is_missed = any(low < below and above < high for low, high in self.gaps)
        return self.levels[-1].p <= above and below <= self.levels[0].p and not is_missed

    def own_rate(self, p: float) -> Estimate:
        """The rate as the chains give it, whatever is proven."""
        low, high = self.levels[-1].p, self.levels[0].p
        if not self.covers(p):
            apart = ", apart from the gaps between its ladders" * bool(self.gaps)
            raise InputError(f"splitting covered p from {low:g} to {high:g}{apart}, not {p:g}")
        log_kept, variance = self.log_kept(p)
        drawn = self.drawn_share(p)
        variance += self._start_variance + (drawn * _UNSEEN) ** 2 / self.seeds
        rate = mean_estimate(self.log_rates(p) - log_kept, variance, self._between(p, "variance"))
        # The draws may be all that a step has found. The rest is then under three of its grains.
        unseen = drawn * (_REMAINDER / self.seeds + 3 * self._between(p, "grain"))
        rate = replace(rate, high=min(rate.high * (1 + unseen), 1.0))
        return self._with_room(rate, self._between(p, "grain"))

    def _with_room(self, found: Estimate, grain: float) -> Estimate:
        least = found.value * (1 + _UNSEEN_GRAINS * grain * bool(self.guide))
        return replace(found, high=max(found.high, min(least, 1.0)))

    def drawn_share(self, p: float) -> float:
        """The share of the rate that descends from draws at weak spots, and not from p0."""
        return self._between(p, "drawn_share")

    def _between(self, p: float, name: str) -> float:
        rising = self.levels[::-1]
        return float(np.interp(p, [x.p for x in rising], [getattr(x, name) for x in rising]))

    def spread(self, p: float) -> float:
        """The standard deviation of the starts' ln P, or infinity if most have met no failure.

        Under a guide it is that of the guide's rate if that is less, since more starts even out
        the noise of a handover.
        """
        guided = min(self.levels, key=lambda level: abs(math.log(level.p / p))).guide_spread
        return min(spread_of(self.log_rates(p)), math.inf if guided is None else guided)

    def kept_at_most(self, p: float) -> float:
        """An upper limit on the chance that a shot is kept."""
        log_kept, variance = self.log_kept(p)
        return min(math.exp(log_kept + 4 * math.sqrt(variance)), 1.0)

    def log_rates(self, p: float) -> Floats:
        """For each start, ln of its estimate of the probability that a shot is kept and fails."""
        places, place = -np.log([level.p for level in self.levels]), -math.log(p)
        below = min(int(np.searchsorted(places, place - 1e-9)), len(places) - 1)
        if not below or places[below] - place < 1e-9:
            return self.log_levels[:, below]
        # Between two levels the mean follows a cubic, and each start's share of it a line.
        means = np.logaddexp.reduce(self.log_levels, axis=0)
        if not np.isfinite(means[below - 1 : below + 1]).all():
            return np.full(self.seeds, -np.inf)
        from scipy.interpolate import PchipInterpolator

        near = [
            k for k in range(max(below - 2, 0), min(below + 2, len(places))) if means[k] > -np.inf
        ]
        mean = float(PchipInterpolator(places[near], means[near])(place))
        way, ends = (
            (place - places[below - 1]) / (places[below] - places[below - 1]),
            [below - 1, below],
        )
        shares = self.log_levels[:, ends] - means[ends] + np.log([1 - way + 1e-12, way])
        return np.asarray(mean + np.logaddexp.reduce(shares, axis=1))

    def discard_rate(self, p: float) -> float:
        """The probability that post-selection discards a shot at p."""
        return 1 - math.exp(self.log_kept(p)[0])

    def fraction(self, weight: int) -> Estimate:
        """f(w), the fraction of all sets of this weight that are kept and fail."""
        if not 0 <= weight < self.log_spectra.shape[1]:
            return Estimate(0.0, 0.0, 1.0)
        found = mean_estimate(self.log_spectra[:, weight], self._start_variance)
        met = (level for level in self.levels if level.seeds)
        nearest = min(met, key=lambda level: abs(level.mean_weight - weight), default=None)
        return self._with_room(found, nearest.grain if nearest else 0.0)

    @property
    def spectrum(self) -> dict[int, Estimate]:
        """f(w) at the weights that a third of the starts saw, up to the heaviest that most did.

        Under a guide, ten starts are enough. It is empty if whole faults were too far from the
        real noise for the chains to use.
        """
        seen = np.isfinite(self.log_spectra).sum(axis=0)
        if not seen.any():
            return {}
        enough = max(min(self.seeds, 2), self.seeds / 3)
        if self.guide:
            enough = min(enough, _ENOUGH_STARTS)
        else:
            seen = seen[: np.flatnonzero(seen == seen.max())[-1] + 1]
        weights = np.flatnonzero(seen >= enough)
        return {weight: self.fraction(weight) for weight in weights.tolist()}

    @property
    def _start_variance(self) -> float:
        """Flip chains share one estimate of P(p0), and each population has its own."""
        return 1 / self.direct.errors - 1 / self.direct.shots if self.moves == "flip" else 0.0

    def log_kept(self, p: float) -> tuple[float, float]:
        """ln of the chance that a shot is kept, which is close to linear in p, and its variance."""
        if not self.kept:
            return 0.0, 0.0
        at = np.array([at for at, _ in self.kept])
        # Without held noise it is also close to proportional.
        power = int(self.log_spectra.size > 0)
        logs = np.log([(kept.value, kept.high) for _, kept in self.kept]) / at[:, None] ** power
        value, high = (p**power * float(np.interp(p, at, column)) for column in logs.T)
        return value, ((high - value) / 1.96) ** 2

    def __repr__(self) -> str:
        lines = [f"{'p':>10}  logical error rate [95% interval]"]
        for p in self.targets:
            discards = f", {self.discard_rate(p):.2%} discarded" if self.kept else ""
            lines.append(f"{p:>10.3g}  {self.rate(p)}{discards}")
        lines.append(
            f"{self.chains} chains from p0 = {self.start:.3g}, {self.decodes} decoder calls; "
            f"the lightest failure has weight {self.lightest_weight}."
        )
        verdict = [f"Not converged: {problem}" for problem in self.problems] or ["Converged."]
        return "\n".join([*lines, *verdict, *self.warnings])
