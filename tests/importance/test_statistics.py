"""Intervals, the sample of failures, and the checks on weights and on chains."""

import numpy as np
import pytest

from failfast.importance._draws import Drawn
from failfast.importance._interval import gamma_interval
from failfast.importance._result import RateDraws
from failfast.importance._tally import Batch, Tally
from failfast.importance.proposals.direct import Direct
from failfast.importance.proposals.walks._chains import Visits
from failfast.system._faults import FaultSets


def tally_of(weights, trials, rng):
    """Failure i is the one column i."""
    index = np.arange(len(weights))
    failures = FaultSets.from_rows(index[:, None])
    return Tally.of(Batch(trials=trials, failures=failures, weights=weights, trial_of=index), rng)


def test_equal_weights_have_the_exact_poisson_interval():
    found = gamma_interval(10 * 3e-200, 10**0.5 * 3e-200, 3e-200).scaled(1 / 3e-200)
    assert (found.low, found.high) == pytest.approx((4.7954, 18.3904), abs=1e-4)


def test_intervals_hold_the_mean_of_skewed_weights():
    rng, held = np.random.default_rng(0), 0
    for _ in range(400):
        mean = tally_of(rng.lognormal(0, 1, rng.binomial(5000, 0.02)), 5000, rng).mean()
        held += mean.low < 0.02 * np.exp(0.5) < mean.high
    assert 0.94 <= held / 400 <= 0.995


@pytest.mark.parametrize(("index", "doubted"), [(0.3, False), (0.9, True)])
def test_a_heavy_tail_is_doubted(index, doubted):
    rng = np.random.default_rng(1)
    weights = ((np.arange(20_000) + 0.5) / 20_000) ** -index
    drawn = Drawn(tally=tally_of(weights, 10**9, rng))
    draws = RateDraws(Direct(p=0.1, complete=True, cores=None), drawn)
    assert draws.tail_index == pytest.approx(index, rel=0.02)
    assert ("heavy tail" in draws.doubt) == doubted


def test_the_pooled_sample_is_bounded_and_unbiased():
    rng = np.random.default_rng(2)
    weights, sums = rng.lognormal(0, 1.5, (3, 3000)), []
    for _ in range(40):
        failures = Tally.pooled([tally_of(row, 1, rng) for row in weights]).failures(3.0)
        assert len(failures.weights) <= 2000
        sums.append(failures.weights[failures.faults.columns < 1000].sum())
    assert np.mean(sums) == pytest.approx(weights[:, :1000].sum(), rel=0.01)


def two_state_chains(rng, chains, switching, share, returns=30):
    """From the covered state. At each look a chain forgets its state with some probability."""
    excursions = rng.binomial(returns, switching * (1 - share), chains)
    away = [rng.geometric(switching * share, count).sum() / returns for count in excursions]
    return Visits(away=np.array(away), starts=np.arange(chains))


@pytest.mark.parametrize("switching", [0.3, 0.03, 0.015, 0.008, 0.002])
@pytest.mark.parametrize("chains", [60, 200, 1000])
def test_chains_that_mix_slowly_never_overstate_the_share_with_confidence(switching, chains):
    rng = np.random.default_rng(3)
    runs = [two_state_chains(rng, chains, switching, 0.4) for _ in range(60)]
    sound = [run.share() for run in runs if not run.problem]
    assert sum(not share.low < 0.4 < share.high for share in sound) <= 5
    assert len(sound) > 55 or switching * chains < 5
