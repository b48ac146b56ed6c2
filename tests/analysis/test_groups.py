"""Each group of observables against a sum over every set of faults."""

import numpy as np
import pytest
import stim

import failfast
from failfast import System
from failfast.decoders import Lookup, Matching, Relay
from failfast.events import Event
from failfast.sampling import draw_rate
from failfast.system import groups_that_can_fail
from failfast.tasks import GroupRunner, SerialRunner
from questions import Strip

TWO_CODES = """
    error(.01) D0 L0
    error(.01) D0 D1
    error(.01) D1
    error(.001) D2 L1
    error(.001) D2 D3
    error(.001) D3 D4
    error(.001) D4 D5
    error(.001) D5
"""


def holds(row, truth, precision=0.2):
    is_narrow = row["high"] / (1 + precision) <= row["rate"] <= row["low"] * (1 + precision)
    return is_narrow and row["low"] / 1.03 <= truth <= row["high"] * 1.03


def test_a_group_far_rarer_than_the_total_has_the_precision(cli, tmp_path):
    (file := tmp_path / "two.dem").write_text(TWO_CODES)
    done = cli("analyze", file, "--group=a=0", "--group=b=1", "--workers=1", "--json")
    groups = done.json["systems"][0]["rates"][0]["groups"]
    assert holds(groups["a"], 3 * 0.01**2 * 0.99 + 0.01**3)
    assert holds(groups["b"], 10 * 0.001**3 * 0.999**2 + 5 * 0.001**4)
    assert groups["b"]["verdict"] == "confirmed"


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["matching", "lookup"])
def test_groups_are_stored_and_resumed(decoder, tmp_path):
    a, b = Strip.random(1), Strip.random(2, scale=0.02)
    keys = {"decoder": decoder, "out": tmp_path, "workers": 1, "progress": False}
    first, second = (failfast.analyze(a.beside(b), **keys) for _ in range(2))
    (stored,) = failfast.open_results(tmp_path).values()
    rows = {row["group"]: row for row in stored.tables.rows("groups", p=1)}
    assert b.rate() < 1e-4 * a.rate()
    assert holds(rows["a"], a.rate())
    assert holds(rows["b"], b.rate())
    assert first.core_seconds == second.core_seconds
    assert not stored.unfinished


@pytest.mark.parametrize("kind", [Matching, Lookup, Relay])
def test_a_group_is_judged_by_the_decoder_of_the_whole(kind):
    groups = {"first": [0], "second": [1]}
    system = failfast.load_system("ut3-bitflip", groups=groups, postselect=[0])
    whole, sets = Event(system, kind(system)), draw_rate(system, 0.1, 500, np.random.default_rng(0))
    for name, failed in list(whole.groups(whole.judge(sets)).items())[:2]:
        runner = GroupRunner(SerialRunner(system, whole.decoder), name)
        assert failed.any()
        assert np.array_equal(Event(runner.system, runner.decoder).fails(sets), failed)


def test_walks_serve_a_group_under_heralds():
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.1) 0 1 2 3 4
        X_ERROR(0.01) 0 1 2 3 4
        M 0 1 2 3 4
        DETECTOR rec[-5] rec[-4]
        DETECTOR rec[-3] rec[-2]
        DETECTOR rec[-2] rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-5]
        OBSERVABLE_INCLUDE(1) rec[-1]
    """)
    for place in range(6, 11):
        circuit.append("DETECTOR", [stim.target_rec(-place)])
    system = System.from_stim(circuit, p_ref=0.01, groups={"long": [1]})
    decoder = Matching(system)
    point = failfast.sample_rates(system, decoder, [0.01], shots=200_000).points[0]
    runner = GroupRunner(SerialRunner(system, decoder), "long")
    drawn = failfast.sample_failures(runner.system, runner.decoder, p=0.01, precision=0.05)
    assert drawn.complete
    assert drawn.rate(0.01).value == pytest.approx(point.group_errors["long"] / 200_000, rel=0.12)


def test_a_group_that_cannot_fail_gets_no_rounds():
    model = stim.DetectorErrorModel(TWO_CODES + "logical_observable L2")
    groups = {"a": [0], "watched": [1], "idle": [2]}
    system = System.from_dem(model, groups=groups, postselect_observables=[1])
    assert groups_that_can_fail(system) == ("a",)
