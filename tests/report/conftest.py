from dataclasses import replace

import numpy as np
import pytest

from exact import make_system, repetition
from failfast.analysis import Findings
from failfast.analysis._fit.constrained import fit_case
from failfast.analysis._result import Result
from failfast.decoders._matching import Matching
from failfast.minweight._api import find_logicals, find_onset
from failfast.sampling._api import sample_rates, sample_weights
from failfast.spectrum._settings import FitSettings
from failfast.splitting._settings import SplittingSettings
from failfast.splitting._stages import run_splitting
from failfast.tasks._runners import SerialRunner

RATES = (1e-2, 1e-4)
MULTIPLICITIES = [4, 5, 6, 4, 5, 6]


def solve(name, system):
    decoder = Matching(system)
    counts = sample_weights(system, decoder, weights=[2, 3, 4, 5, 6, 9, 20], shots=20_000, seed=1)
    counts += sample_rates(system, decoder, rates=[0.2, 0.1], shots=20_000, seed=1)
    logicals = find_logicals(system)
    onset = find_onset(system, decoder, logicals=logicals)
    settings = SplittingSettings(seeds=8, max_decodes=1500)
    splitting = run_splitting(SerialRunner(system, decoder), settings, RATES, 1)
    found = Findings(
        system=system,
        rates=RATES,
        counts=counts,
        fit=fit_case(FitSettings(), counts, onset, splitting),
        logicals=logicals,
        onset=onset,
        splitting=splitting,
    )
    about = {"decoder": "matching(prior=0.001)", "seeds": (1,), "core_seconds": {"shard": 1.0}}
    return Result.of(found, name=name, **about)


@pytest.fixture(scope="session")
def changed():
    """The same result, had some techniques found something else."""
    return lambda result, **parts: Result.of(
        replace(result.findings, **parts), name=result.name, decoder=result.decoder
    )


@pytest.fixture(scope="session")
def result():
    """All three techniques on a system small enough to enumerate."""
    system = repetition(6, MULTIPLICITIES, divisor=5, rounds=3, groups={"=all": (0,)})
    return solve("even", system)


@pytest.fixture(scope="session")
def postselected():
    """Odd distance, and a column without effect, or else f(w) would zigzag with the parity of w."""
    checks = np.eye(4, 6) + np.eye(4, 6, k=1)
    system = make_system(
        checks, np.eye(1, 6), [4, 5, 6, 4, 5, 40], divisor=5, postselected=np.array([0])
    )
    return solve("odd", system)
