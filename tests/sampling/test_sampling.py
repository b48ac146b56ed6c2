import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import stim
from scipy.stats import binomtest

from exact import exact_rate, exact_spectrum, make_system, repetition
from failfast.core._counts import Counts, Point
from failfast.core._errors import InputError
from failfast.decoders._matching import Matching
from failfast.decoders._protocol import Decoded
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._api import sample_rates, sample_weights
from failfast.sampling._enumerate import EnumerateTask, column_sets, enumerate_weight
from failfast.sampling._shots import Quota, SampleTask
from failfast.tasks._runners import SerialRunner

SYSTEMS = {
    "equal": lambda: repetition(6),
    "unequal": lambda: repetition(6, [1, 4, 2, 7, 1, 3], divisor=3),
    "post-selected": lambda: repetition(6, [2, 4, 2, 3, 1, 3], postselected=np.array([1])),
}


def agrees(point, probability):
    return binomtest(point.errors, point.shots, min(probability, 1)).pvalue > 1e-3


@pytest.fixture(params=SYSTEMS)
def small(request):
    system = SYSTEMS[request.param]()
    return system, Matching(system)


def test_fixed_weights_agree_with_enumeration(small):
    spectrum = exact_spectrum(*small)
    counts = sample_weights(*small, [0, 2, 3, 5, 6], shots=60_000, seed=1)
    assert [point.shots for point in counts.points] == [60_000] * 5
    assert all(agrees(point, spectrum[point.weight]) for point in counts.points)


def test_direct_samples_agree_with_enumeration(small):
    counts = sample_rates(*small, [0.05, 0.2], shots=150_000, seed=2)
    assert all(agrees(point, exact_rate(*small, point.p)) for point in counts.points)


@pytest.mark.parametrize("weight", [1, 2, 3, 4])
def test_enumerating_a_weight_is_exact(small, weight):
    point = enumerate_weight(SerialRunner(*small), weight, shot_seconds=0.05)
    assert point.shots == math.comb(small[0].faults, weight)
    assert point.errors == round(exact_spectrum(*small)[weight] * point.shots)


def test_direct_samples_agree_with_stims_sampler_on_the_circuit(tmp_path):
    noise = ("after_clifford_depolarization", "before_round_data_depolarization")
    noise += ("before_measure_flip_probability", "after_reset_flip_probability")
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, **dict.fromkeys(noise, 0.006)
    )
    circuit.to_file(tmp_path / "memory.stim")
    system = load_system(str(tmp_path / "memory.stim"))
    decoder, shots = Matching(system), 300_000
    detectors, actions = circuit.compile_detector_sampler(seed=3).sample(
        shots, separate_observables=True
    )
    packed = (
        np.packbits(bits, axis=1, bitorder="little")
        for bits in (detectors[:, system.origin.detectors], actions)
    )
    theirs = Event(system, decoder).judge_flips(*packed).failed.sum()
    ours = sample_rates(system, decoder, [0.006], shots=shots, seed=3).points[0].errors
    assert theirs > 5000
    assert abs(ours - theirs) < 3.3 * math.sqrt(ours + theirs)


def test_max_errors_stops_soon_after_it_is_reached():
    system = repetition(9, np.full(9, 5))
    counts = sample_weights(system, Matching(system), [2, 5, 9], shots=30_000, max_errors=300)
    never, rare, common = counts.points
    assert (never.shots, never.errors) == (30_000, 0)
    assert 300 <= rare.errors < 340
    assert 300 <= common.errors < 340


def test_seeds_decide_the_counts():
    system = repetition(5, [3] * 5)
    first, again, other = (
        sample_weights(system, Matching(system), [3, 4, 5], seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_tasks_resume_from_any_snapshot_to_the_same_result():
    system = repetition(8, [3] * 8)
    decoder = Matching(system)
    quotas = (Quota(weight=5, shots=90, shot_seconds=1), Quota(p=0.2, shots=70, shot_seconds=1))
    tasks = (
        SampleTask(quotas=quotas, seed=1, label="test"),
        EnumerateTask(weight=4, start=5, stop=column_sets(system, 4), shot_seconds=1),
    )
    for task in pickle.loads(pickle.dumps(tasks)):
        *early, last = task.steps(system, decoder, None)
        assert len(early) > 3
        assert all([*task.steps(system, decoder, state)][-1] == last for state in early)
        assert not list(task.steps(system, decoder, last))


class Idle:
    """Corrects nothing, and is invalid whenever a detector fires."""

    key = "idle"

    def decode(self, syndromes):
        nothing = np.zeros((len(syndromes), 9), dtype=np.uint8)
        return Decoded(observables=nothing, valid=~syndromes.any(axis=1))


def test_groups_count_their_own_failures_and_every_invalid_one():
    actions = np.zeros((70, 5), dtype=int)
    actions[0, [0, 2]] = actions[69, [1, 2]] = 1
    groups = {"memory": tuple(range(69)), "outcome": (69,)}
    system = make_system([[0, 0, 0, 1, 0]], actions, [1, 2, 4, 8, 16], groups=groups)
    point = enumerate_weight(SerialRunner(system, Idle()), 1, 1e-6)
    assert (point.errors, point.invalid) == (15, 8)
    assert point.group_errors == {"memory": 13, "outcome": 14, "both": 12}
    counts = sample_weights(system, Idle(), [1], shots=20_000)
    outcome = counts.group("outcome")
    assert outcome.observables == 1
    assert agrees(outcome.points[0], 14 / 31)
    with pytest.raises(InputError, match="Did you mean 'memory'"):
        counts.group("memroy")


def test_counts_merge_only_within_one_experiment():
    points = (Point(p=0.1, shots=5, errors=1), Point(weight=3, shots=7, errors=2, discards=1))
    counts = Counts(faults=9, observables=1, points=points, decoder_key="a")
    assert (counts + counts).points == (
        Point(weight=3, shots=14, errors=4, discards=2),
        Point(p=0.1, shots=10, errors=2),
    )
    with pytest.raises(InputError, match="decoder key"):
        counts + replace(counts, decoder_key="b")


def test_one_seed_gives_other_faults_at_another_weight_and_never_counts_twice():
    system = repetition(30)
    seen = []

    class Watching(Matching):
        def decode(self, syndromes):
            seen.append(np.unpackbits(syndromes, axis=1))
            return super().decode(syndromes)

    decoder = Watching(system)
    light, heavy = (sample_rates(system, decoder, [p], shots=500) for p in (0.1, 0.101))
    assert abs(np.corrcoef(seen[0].ravel(), seen[1].ravel())[0, 1] - 0.02) < 0.05
    assert (light + heavy).shots == 1000
    assert (light + sample_rates(system, decoder, [0.1], shots=500, seed=1)).shots == 1000
    with pytest.raises(InputError, match=r"the same shots \(p = 0.1, seed 0\)"):
        heavy + light + sample_rates(system, decoder, [0.1], shots=900)
