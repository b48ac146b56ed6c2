"""Any list of suspect sets, however it is boosted, leaves the rate as it is."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import failfast
from exact import exact_rate, hypergraph
from failfast.importance import Cores
from failfast.splitting import _planning
from failfast.splitting._stages import run_splitting
from failfast.system import FaultSets
from failfast.tasks import SerialRunner
from failfast.weakspots import WeakSpots


def test_draws_at_listed_stalls_carry_the_exact_rate(monkeypatch):
    system, p = hypergraph(2), 1e-3
    decoder = failfast.Relay(system, first_iterations=2, leg_iterations=2, legs=12, solutions=3)
    pairs = FaultSets.from_lists(list(itertools.combinations(range(13), 2))[:60])
    listed = Cores(pairs, system.columns, np.linspace(0.1, 1, len(pairs)))
    stalls = SimpleNamespace(cores=pairs, decodes=0, listed=lambda _: listed)
    monkeypatch.setattr(_planning, "listed_stalls", lambda *_: stalls)
    # The first is listed twice, and the second holds a listed pair.
    weak = WeakSpots(failing=(np.array([[0, 1], [11, 12]]), np.array([[0, 2, 5]])), enumerated=())
    settings = failfast.SplittingSettings(seeds=16, max_decodes=3000, guide="none")
    found = run_splitting(SerialRunner(system, decoder), settings, (p,), 0, weak_spots=weak)
    assert found.drawn_share(p) > 0.3
    assert found.own_rate(p).value == pytest.approx(exact_rate(system, decoder, p), rel=0.06)
