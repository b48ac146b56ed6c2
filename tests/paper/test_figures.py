import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

from failfast.core._counts import Counts, Point
from failfast.paper._allocation import median, optimal_shots
from failfast.paper._build import run_experiment, write_target
from failfast.paper._data import Data
from failfast.paper._experiments import toric_logicals
from failfast.paper._pair import spectrum_points
from failfast.paper._shapes import binomial_forms
from failfast.paper._targets import EXPERIMENTS, MEASURED, TARGETS, Need, target_outputs
from failfast.paper._y1 import independence
from failfast.readers._load import load_system
from failfast.spectrum._ansatz import Ansatz
from failfast.study._config import make_study, overlay
from failfast.study._yaml import read_config
from failfast.system._faults import FaultSets
from studies import INLINE, run_here

PAPER = read_config(Path(__file__).parents[2] / "config" / "paper.yaml")


def smallest(folder, **changes):
    return make_study(
        overlay(PAPER, {"output": str(folder), "scale": "smallest"} | INLINE | changes)
    )


def rows(study, name):
    write_target(study, name)
    assert all(path.stat().st_size for path in target_outputs(study, name))
    with study.path("paper", f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def rt12(tmp_path_factory):
    entry = next(each for each in PAPER["systems"] if each["source"] == "rt12-bitflip")
    study = smallest(tmp_path_factory.mktemp("paper"), systems=[entry], figures=["transform"])
    return run_here(study, ("system", "plan", "shard", "counts"))


@pytest.mark.slow
def test_the_sum_over_weights_meets_the_direct_samples(rt12):
    table = rows(rt12, "transform")

    def series(label):
        own = [row for row in table if row["series"] == label and row["kind"] == "estimate"]
        return np.log([[float(row[key]) for key in ("x", "y", "low", "high")] for row in own]).T

    x, y, _, _ = series("sum over the sampled weights")
    compared = [row for row in series("direct samples").T if x[0] < row[0] < x[-1]]
    assert len(compared) >= 3
    for p, seen, low, high in compared:
        assert abs(np.interp(p, x, y) - seen) < high - low + 0.1
    shares = [float(row["y"]) for row in table if row["series"] == "p = 0.05"]
    assert sum(shares) == pytest.approx(1)


def test_a_target_sees_only_the_jobs_that_it_declares(rt12):
    assert Data(rt12, [Need("rt12-bitflip", "counts")]).counts("rt12-bitflip").shots
    assert Data(rt12, []).optional("rt12-bitflip", "counts", Counts) is None


def test_equal_parts_compose_as_the_closed_form_says(tmp_path):
    table = rows(smallest(tmp_path), "composite")
    first = next(row for row in table if row["series"] == "A and B")
    all_in_one_part = 2 * math.comb(1000, 3) / math.comb(2000, 3)
    assert (float(first["x"]), float(first["y"])) == (3, pytest.approx(1e-9 * all_in_one_part))


def test_the_flexible_form_has_both_ends_of_the_binomial():
    *_, flexible = binomial_forms(np.array([10, 10**6]), 10).values()
    assert flexible == pytest.approx([1, math.comb(10**6, 10)], rel=0.01)


def test_points_with_few_failures_are_marked():
    points = [Point(weight=w, shots=100, errors=errors) for w, errors in ((1, 0), (2, 9), (3, 10))]
    series = spectrum_points(Counts(faults=9, observables=1, points=tuple(points)), "")
    assert series.kinds == ("upper bound", "undersampled", "estimate")


def test_the_optimal_shots_give_the_precision_and_cannot_be_bettered():
    curve = Ansatz(ceiling=1, onset_weight=3, onset_fraction=1e-5, exponents=(4,))
    weights, shots, direct = optimal_shots(curve, 46224, 1e-4)
    every = np.arange(200)
    rate = binom.pmf(every, 46224, 1e-4) @ curve.spectrum(every)
    b, f = binom.pmf(weights, 46224, 1e-4), curve.spectrum(weights)
    assert b @ f >= 0.95 * rate
    assert math.sqrt(sum(b**2 * f * (1 - f) / shots)) == pytest.approx(0.05 * rate)
    assert math.sqrt(rate * (1 - rate) / direct) == pytest.approx(0.05 * rate)
    gain_of_one_more_shot = b**2 * f * (1 - f) / shots**2
    assert gain_of_one_more_shot == pytest.approx(gain_of_one_more_shot[0], rel=1e-6, abs=0)


def test_the_interval_of_the_independence_ratio_covers():
    covered = 0
    for both, memory, outcome, _ in np.random.default_rng(0).multinomial(
        2000, [0.1, 0.1, 0.2, 0.6], 2000
    ):
        groups = {"both": both, "memory": both + memory, "outcome": both + outcome}
        point = Point(weight=1, shots=2000, errors=both + memory + outcome, group_errors=groups)
        _, ratio, _ = independence(point)
        covered += ratio.low < 0.2 * 0.3 / 0.1 < ratio.high
    assert covered / 2000 == pytest.approx(0.95, abs=0.015)


def test_the_interval_of_a_median_is_the_textbook_one():
    found = median(np.arange(1.0, 101))
    assert (found.value, found.low, found.high) == (50.5, 40, 61)


def test_the_toric_loops_are_logicals():
    system = load_system("ut5x9-bitflip")
    loops = toric_logicals(system)
    assert [len(loop) for loop in loops] == [5, 9]
    faults = FaultSets.from_lists(loops)
    assert not system.checks.flips(faults).any()
    assert system.actions.flips(faults).any(axis=1).all()


@pytest.mark.slow
def test_every_target_builds_with_small_systems_in_place_of_the_papers(tmp_path):
    """Each name gets a toric code, so that all drawing code runs in a minute or two."""

    def stand_in(entry):
        name = entry.get("name", entry["source"])
        size = {"rs4": 4, "rs8": 8, "rs10": 10}.get(name.partition("-")[0], 6)
        small = {"name": name, "source": f"ut{size}-bitflip", "rates": [0.1, 0.01]}
        if name.startswith(("ut3x5", "ut5x9")):
            small["source"] = "ut3x5-bitflip"
        if name.endswith("y1"):
            small["groups"] = {"memory": [0], "outcome": [1]}
        if "splitting" in entry:
            small["splitting"] = {"moves": "flip", "seeds": 2, "chain_length": 500, "start": 0.08}
        if "minweight" in entry:
            small["minweight"] = {"batches": 1, "always_search": True, "trials": 20}
        return small

    systems = [stand_in(entry) for entry in PAPER["systems"]]
    measured = {"source": "ut6-bitflip", "rates": [1e-3, 1e-4], "precision": 0.3, "max_work": 1e6}
    systems += [{**measured, "name": f"{name}-measured", "importance": {}} for name in MEASURED]
    systems[-1]["groups"] = {"memory": [0], "outcome": [1]}
    study = run_here(smallest(tmp_path, systems=systems, sampling={"shards": 1, "effort": 0.3}))
    for name in EXPERIMENTS:
        run_experiment(study, name)
    for name in TARGETS:
        assert rows(study, name)
    y1 = {(row["failures"], int(row["weight"])): row for row in rows(study, "y1-spectrum")}
    assert float(y1["memory", 15]["paper"]) == pytest.approx(52 / 102_753_082)
    assert float(y1["all", 100]["paper"]) == pytest.approx(94 / 1826)
