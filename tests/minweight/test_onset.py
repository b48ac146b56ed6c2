import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import stim

import brute_force
from brute_force import random_system
from exact import exact_spectrum, make_system, repetition
from failfast.core._errors import InputError
from failfast.decoders._matching import Matching
from failfast.events import Event
from failfast.minweight._api import find_logicals, find_onset
from failfast.minweight._family import extrapolate
from failfast.minweight._findings import Findings
from failfast.minweight._restrictions import CountBucket, SampleCycles
from failfast.minweight._settings import MinweightSettings
from failfast.minweight._stages import onset_stage
from failfast.readers._load import load_system
from failfast.system import Sector, System
from failfast.system._faults import FaultSets
from failfast.system._sectors import sector_system
from failfast.tasks._runners import SerialRunner


def small_cases(seeds, **options):
    for seed in seeds:
        system = random_system(seed, **options)
        if (distance := brute_force.distance(system)) and distance <= 8:
            yield seed, system, (distance + 1) // 2


@pytest.mark.parametrize("postselected", [[], [1]])
@pytest.mark.parametrize("graph", [False, True])
def test_exact_onset_agrees_with_brute_force(graph, postselected):
    vetoes = np.array(postselected, dtype=np.int64)
    for _, system, weight in small_cases(range(70), graph=graph, postselected=vetoes):
        onset, truth = find_onset(system), brute_force.optimal_fails(system, weight)
        assert (onset.weight, onset.fails, onset.kind) == (weight, truth, "exact")
        assert onset.fraction == pytest.approx(truth / math.comb(system.faults, weight))


@pytest.mark.parametrize("postselected", [[], [1]])
def test_sampling_a_graph_agrees_with_brute_force(postselected):
    vetoes = np.array(postselected, dtype=np.int64)
    for seed, system, weight in small_cases(range(70), graph=True, postselected=vetoes):
        found = find_logicals(system)
        task = SampleCycles(part=0, cycles=found.parts[0].cycles, draws=3000, index=0, seed=seed)
        (counts,) = SerialRunner(system, None).run([task], "")
        truth = brute_force.optimal_fails(system, weight)
        assert abs(counts.fails - truth) <= 4 * counts.fails_error + 0.5
        restrictions = find_onset(system, logicals=found).restrictions
        assert abs(counts.restrictions - restrictions) <= 4 * counts.restrictions_error + 0.5


def test_buckets_of_syndromes_add_up_to_brute_force():
    for seed, system, weight in small_cases(range(40)):
        listed = find_logicals(system).parts[0].listed
        tasks = [
            CountBucket(part=0, listed=listed, bits=3, index=index, examples=10, seed=seed)
            for index in range(8)
        ]
        total = sum(counts.fails for counts in SerialRunner(system, None).run(tasks, ""))
        assert total == brute_force.optimal_fails(system, weight)


@pytest.mark.parametrize(
    ("name", "effort"), [("bb6-circuit", 1e-3), ("rs6-circuit", 1e-3), ("rs5-circuit", 1e-3)]
)
def test_error_bars_of_sampling_are_calibrated(name, effort, monkeypatch):
    monkeypatch.setattr("failfast.minweight._restrictions._DRAWS_PER_TASK", 150)
    system = load_system(name)
    runner, found = SerialRunner(system, None), find_logicals(system)
    exact, settings = (
        find_onset(system, logicals=found),
        MinweightSettings(effort=effort, decodes=0),
    )
    onsets = [onset_stage(runner, found, settings, seed) for seed in range(50)]
    assert {onset.kind for onset in onsets} == {"estimate"}
    for scores in (
        [(onset.fails - exact.fails) / onset.fails_error for onset in onsets],
        [(onset.restrictions - exact.restrictions) / onset.restrictions_error for onset in onsets],
    ):
        assert abs(np.mean(scores)) < 0.5
        assert 0.7 < np.std(scores) < 1.35


def test_some_of_the_logicals_give_a_lower_bound():
    for seed, system, weight in small_cases(range(60)):
        found, rng = find_logicals(system), np.random.default_rng(seed)
        lightest, heavier = found.parts[0].listed.tables
        some = Findings.of(
            [lightest[: 1 + len(lightest) // 2], heavier[rng.random(len(heavier)) < 0.6]]
        )
        part = replace(
            found.parts[0], listed=some, cycles=(), complete=False, heavier_complete=False
        )
        onset = find_onset(system, logicals=replace(found, parts=(part,)))
        assert (onset.kind, onset.complete) == ("lower bound", False)
        assert 0 < onset.fails <= brute_force.optimal_fails(system, weight)


def test_counts_beyond_128_bits_break_near_ties_exactly():
    copies = [10**15 + k for k in range(8)]
    sizes = [math.prod(half) for half in itertools.combinations(copies, 4)]
    onset = find_onset(repetition(8, copies, divisor=1e18))
    assert onset.restrictions == sum(sizes)
    assert onset.fails == sum(map(min, sizes, reversed(sizes))) // 2


def test_the_toric_code_follows_its_closed_form():
    onset = find_onset(load_system("ut24-bitflip"))
    assert onset.sampled
    assert (onset.restrictions, onset.fails) == pytest.approx(
        np.array([48, 24]) * math.comb(24, 12)
    )


@pytest.mark.parametrize("length", [5, 6])
def test_the_decoder_is_counted_exactly_where_restrictions_are_few(length):
    system = repetition(length, [1, 2, 3, 5, 7, 11][:length], divisor=10)
    decoder = Matching(replace(system, multiplicities=np.array([7, 6, 5, 5, 6, 5][:length])))
    onset = find_onset(system, decoder)
    truth = exact_spectrum(system, decoder)[3] * math.comb(system.faults, 3)
    assert onset.decoder_fails.low == onset.decoder_fails.high == pytest.approx(truth)
    assert onset.decoder_fails.value >= onset.fails


@pytest.mark.parametrize("effort", [20, 1e-3])
def test_the_sampled_decoder_count_covers_the_exact_one(effort):
    system = load_system("rs6-circuit")
    runner, found = SerialRunner(system, Matching(system)), find_logicals(system)
    halves = found.parts[0].listed.lightest[:, list(itertools.combinations(range(6), 3))]
    halves = np.unique(halves.reshape(-1, 3), axis=0)
    failed = Event(system, runner.decoder).judge(FaultSets.from_rows(halves)).failed
    truth = system.multiplicities[halves[failed]].prod(axis=1).sum()
    actual = onset_stage(
        runner, found, MinweightSettings(effort=effort, decodes=4000), 1
    ).decoder_fails
    assert 0.8 * truth < actual.low < truth < actual.high < 1.2 * truth


def test_the_rate_is_that_of_the_fails():
    assert find_onset(repetition(3)).rate(0.1) == pytest.approx(3 * 0.1**2 * 0.9)


def test_postselecting_everything_gives_no_floor():
    onset = find_onset(repetition(4, postselected=np.arange(3)))
    assert (onset.fails, onset.rate(0.1)) == (0, 0)
    assert "as late as weight 4" in onset.notes[-1]


def two_sectors(length, copies, **fields):
    """X, Z and Y flips of qubits that each lie in two repetition codes."""
    chain, first = np.eye(length - 1, length) + np.eye(length - 1, length, k=1), np.eye(1, length)
    seen = [[1, 0, 1], [0, 1, 1]]
    sectors = tuple(
        Sector(detectors=np.arange(length - 1) + k * (length - 1), observables=np.array([k]))
        for k in range(2)
    )
    multiplicities = np.repeat(copies, length)
    return make_system(
        np.kron(seen, chain), np.kron(seen, first), multiplicities, sectors=sectors, **fields
    )


def fails_decoded_apart(system, weight):
    table, length = brute_force.effects(system), system.detectors // 2
    best = [brute_force.best_decoder(sector_system(system, s), weight) for s in system.sectors]
    vetoed = sum(1 << detector for detector in system.postselected.tolist())
    sums = (brute_force.add_up(table, faults) for faults in brute_force.fault_sets(system, weight))
    return sum(
        best[0][syndrome % 2**length] + 2 * best[1][syndrome >> length] != action
        for syndrome, action in sums
        if not syndrome & vetoed
    )


@pytest.mark.parametrize("length", [3, 4, 5])
def test_sectors_give_a_bound_that_counts_shared_sets_once(length):
    system = two_sectors(length, [2, 1, 2])
    onset = find_onset(system)
    truth = fails_decoded_apart(system, onset.weight)
    apart = [find_onset(sector_system(system, sector)).fails for sector in system.sectors]
    assert onset.kind == "estimated lower bound"
    assert max(apart) <= onset.fails <= truth + 3 * onset.fails_error < sum(apart)
    if length % 2:
        assert onset.fails >= truth - 3 * onset.fails_error


def test_postselection_in_one_sector_never_raises_the_bound_of_the_other():
    system = two_sectors(3, [1, 1, 5], postselected=np.array([2, 3]))
    onset = find_onset(system)
    assert 0 < onset.fails <= fails_decoded_apart(system, 2)
    assert any("sees all detectors" in note for note in onset.notes)


def test_logicals_of_another_system_are_refused():
    with pytest.raises(InputError, match="not found for"):
        find_onset(repetition(3), logicals=find_logicals(repetition(4)))


def test_extrapolation_recovers_an_exponential():
    growth = extrapolate([4, 6, 8], [3 * 10**d for d in (4, 6, 8)])
    assert (growth.alpha, growth.beta) == pytest.approx((3, math.log(10)))
    assert growth.at(30).value == pytest.approx(3e30)
    assert extrapolate([4, 6], [1, 2]).at(8).high == math.inf
    with pytest.raises(InputError):
        extrapolate([4, 4], [1, 2])


def test_extrapolation_intervals_cover_scatter():
    rng, distances = np.random.default_rng(0), np.array([4, 6, 8, 10])
    draws = np.exp(np.append(distances, 18) + rng.normal(0, 0.2, (1000, 5)))
    intervals = [(extrapolate(distances, row[:4]).at(18), row[4]) for row in draws]
    assert 930 < sum(at.low < truth < at.high for at, truth in intervals) < 970


@pytest.mark.parametrize(
    ("errors", "postselect"),
    [
        (["D0 ^ D2", "D0 L0", "D2 D1 L1", "D3 D2"], "3"),
        (["D0 ^ D2", "D0 L0", "D2 L1", "D1", "D1 D2"], "1"),
    ],
)
def test_sectors_that_post_selection_ties_give_only_a_bound(errors, postselect):
    model = stim.DetectorErrorModel("\n".join(f"error(0.001) {error}" for error in errors))
    system = System.from_dem(model, decoding="xz", postselect=postselect, p_ref=1e-3)
    singles = FaultSets.from_rows(np.arange(system.columns)[:, None])
    assert Event(system, Matching(system)).judge(singles).failed.any()
    onset = find_onset(system)
    assert onset.weight != 1
    assert onset.kind == "lower bound"
    assert "can fail more, and earlier" in " ".join(onset.notes)
