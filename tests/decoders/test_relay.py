import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats

from exact import make_system
from failfast._native.relay import instruction_sets
from failfast.core._arrays import pack, unpack
from failfast.core._hashing import content_hash, stream
from failfast.decoders._kernel import PRECISIONS, RelaySettings
from failfast.decoders._problem import Problem
from failfast.decoders._relay import KERNEL_VERSION, Relay, RelayKernel
from failfast.events import Event
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight
from failfast.system._faults import FaultSets
from failfast.system._matrix import BitMatrix


@pytest.fixture(scope="module")
def bb6():
    return load_system("bb6-circuit")


def kernel_for(system, instruction_set=None, **options):
    problem = Problem.of(system, system.p_ref)
    settings = RelaySettings(prior=system.p_ref, **options)
    return RelayKernel(problem.checks, problem.probabilities, settings, instruction_set)


def answers(found):
    columns = [found.columns[shot].tolist() for shot in range(len(found.valid))]
    return list(zip(columns, found.valid.tolist(), found.iterations.tolist(), strict=True))


def textbook_relay(checks, probabilities, strengths, settings, syndrome):
    """Relay-BP edge by edge, with the kernel's rounding but in integers that cannot overflow."""
    weights = np.log((1 - probabilities) / probabilities)
    limit = (32766 // (checks.sum(axis=0).max() + 3) - 1) | 1
    scale = limit / max(8 * np.sort(weights)[len(weights) // 2], 2 * weights.max())
    priors = posteriors = (weights * scale).astype(int) | 1
    rows, columns = np.nonzero(checks)
    others = (rows[:, None] == rows) & ~np.eye(len(rows), dtype=bool)
    solutions, iterations = [], 0
    for leg in range(settings.legs + 1):
        heard = priors[columns]
        for _ in range(settings.leg_iterations if leg else settings.first_iterations):
            iterations += 1
            sizes = np.where(others, abs(heard), limit).min(axis=1).clip(max=limit) - 1
            replies = sizes * (-1) ** ((others & (heard < 0)).sum(axis=1) + syndrome[rows])
            memory = np.floor((posteriors - priors) * strengths(leg) + 0.5).astype(int)
            posteriors = (priors + memory).clip(-2 * limit, 2 * limit) | 1
            np.add.at(posteriors, columns, replies)
            heard = posteriors[columns] - replies
            if np.array_equal(checks @ (posteriors < 0) % 2, syndrome):
                solutions.append(np.flatnonzero(posteriors < 0).tolist())
                break
        if leg == 0:
            first = np.flatnonzero(posteriors < 0).tolist()
        if len(solutions) == settings.solutions:
            break
    costs = np.round(weights * 2**20)
    best = min(solutions, key=lambda solution: costs[solution].sum(), default=first)
    return best, bool(solutions), iterations


def irregular(rng):
    return rng.random((21, 45)) < rng.random(45) * 0.3


def cyclic(rng):
    """Circulant blocks, one of them twice."""
    shifts = [[rng.choice(6, rng.integers(3), replace=False) for _ in range(7)] for _ in range(3)]
    blocks = [[np.isin((np.arange(6)[:, None] - np.arange(6)) % 6, s) for s in r] for r in shifts]
    return np.block([[*row, row[0]] for row in blocks])


def with_a_heavy_check(rng):
    checks = rng.random((9, 260)) < 0.08
    checks[0] = True
    return checks


def with_heavy_columns(rng):
    """As heavy as 16 bits allow, and with checks of one column: every message is at its limit."""
    return np.block([[np.kron(np.eye(2), np.ones((24, 1))), rng.random((48, 6)) < 0.05]]) > 0


@pytest.mark.parametrize("matrix", [irregular, cyclic, with_a_heavy_check, with_heavy_columns])
@pytest.mark.parametrize(("low", "high"), [(-0.24, 0.66), (-1, 1)])
def test_the_kernel_gives_the_textbook_answers_exactly(matrix, low, high):
    rng = stream(0, matrix.__name__, low)
    checks = matrix(rng).astype(int)
    probabilities = rng.choice([1e-30, 1e-3, 0.01, 0.02, 0.05, 0.5], checks.shape[1])
    settings = RelaySettings(
        prior=1, gamma_low=low, gamma_high=high, first_iterations=5, leg_iterations=3, legs=35
    )
    syndromes = (rng.random((20, checks.shape[1])) < 4 / checks.shape[1]) @ checks.T % 2
    syndromes = syndromes[syndromes.any(axis=1)][:5]
    kernels = [
        RelayKernel(BitMatrix.from_matrix(checks), probabilities, settings, name)
        for name in instruction_sets()
    ]
    strengths = kernels[0].native.strengths
    expected = [textbook_relay(checks, probabilities, strengths, settings, s) for s in syndromes]
    for kernel in kernels:
        found = answers(kernel.corrections(pack(syndromes)))
        assert [each[:2] for each in found] == [each[:2] for each in expected]
        assert all(ours[2] <= theirs[2] for ours, theirs in zip(found, expected, strict=True))


@pytest.mark.parametrize("patience", [None, 23])
@pytest.mark.parametrize("instruction_set", instruction_sets())
def test_shots_that_stall_together_get_the_answers_that_they_get_alone(instruction_set, patience):
    """On a matrix that tiles so poorly, they run in lockstep. One column has 14 checks."""
    rng = stream(5)
    checks = rng.random((70, 200)) < rng.random(200) * 0.09
    checks[:, 0] = np.arange(70) % 5 == 0
    probabilities = rng.choice([1e-30, 1e-3, 0.01, 0.02, 0.05], 200)
    settings = RelaySettings(prior=1, first_iterations=3, leg_iterations=4, legs=40, solutions=3)
    kernel = RelayKernel(BitMatrix.from_matrix(checks), probabilities, settings, instruction_set)
    syndromes = pack((rng.random((400, 200)) < 0.04) @ checks.T.astype(int) % 2)
    together = kernel.corrections(syndromes, patience=patience)
    alone = [answers(kernel.corrections(row, patience=patience))[0] for row in syndromes[:, None]]
    assert kernel.native.lanes_used < 0.6
    assert 0.1 < together.valid.mean() < 0.9
    assert answers(together) == alone


def test_it_ends_at_a_solution_that_is_proven_likeliest(bb6):
    syndromes = bb6.checks.flips(draw_weight(bb6, 2, 200, stream(1)))
    kernel = kernel_for(bb6)
    whole, first = kernel.corrections(syndromes), kernel.corrections(syndromes, patience=10**6)
    assert whole.settled.all()
    assert 0.8 < np.mean(whole.iterations == first.iterations) < 1


@pytest.mark.parametrize("precision", PRECISIONS)
def test_answers_depend_on_no_instruction_set_batch_or_thread(bb6, precision):
    syndromes = bb6.checks.flips(draw_weight(bb6, 18, 16, stream(2)))
    kernels = [kernel_for(bb6, name, precision=precision, legs=40) for name in instruction_sets()]
    expected = answers(kernels[0].corrections(syndromes))
    for kernel in kernels[1:]:
        assert answers(kernel.corrections(syndromes[::-1].copy())) == expected[::-1]
    with ThreadPoolExecutor(4) as pool:
        singly = pool.map(kernels[-1].corrections, syndromes[:, None])
    assert [answers(found)[0] for found in singly] == expected


def test_the_version_changes_with_the_answers(bb6):
    faults = FaultSets.from_rows(np.arange(100 * 16).reshape(100, 16) ** 2 % bb6.columns)
    found = kernel_for(bb6, legs=50).corrections(bb6.checks.flips(faults))
    digest = content_hash([each[:2] for each in answers(found)])
    assert (KERNEL_VERSION, digest) == (1, "e3f245d841bd39a1b72726b24e0ff6a2")


def test_corrections_agree_with_relay_bp(bb6):
    relay_bp = pytest.importorskip("relay_bp")
    problem, settings = Problem.of(bb6, 1e-3), RelaySettings(prior=1, legs=30)
    # Equal priors give exact ties, which the two break differently.
    priors = problem.probabilities * stream(3).uniform(0.8, 1.25, len(problem.probabilities))
    syndromes = bb6.checks.flips(draw_weight(bb6, 8, 60, stream(3)))
    kernels = [
        RelayKernel(problem.checks, priors, replace(settings, precision=precision))
        for precision in PRECISIONS
    ]
    in_16_bits, in_floats = (answers(kernel.corrections(syndromes)) for kernel in kernels)
    theirs = []
    for kind in (relay_bp.RelayDecoderF32, relay_bp.RelayDecoderF64):
        peer = kind(
            problem.checks.to_sparse().tocsr(),
            error_priors=priors,
            gamma0=0.125,
            num_sets=30,
            stop_nconv=6,
            explicit_gammas=np.array([kernels[0].native.strengths(leg) for leg in range(31)]),
        )
        results = peer.decode_detailed_batch(unpack(syndromes, bb6.detectors))
        # relay-bp does not count the iteration in which each of the six legs converges.
        theirs.append(
            [(np.flatnonzero(r.decoding).tolist(), True, r.iterations + 6) for r in results]
        )
    # Rounding changes the course of a long leg, also between relay-bp's own two precisions.
    stable = [shot for shot in range(60) if theirs[0][shot] == theirs[1][shot]]
    # Ours also ends at a solution that is proven likeliest.
    pairs = [(in_floats[shot], theirs[0][shot]) for shot in stable]
    assert sum(a[:2] == b[:2] and a[2] <= b[2] for a, b in pairs) >= 0.95 * len(stable) > 30
    assert sum(a == b for a, b in pairs) > 0.5 * len(stable)
    assert sum(a[:2] == b[:2] for a, b in zip(in_16_bits, theirs[0], strict=True)) >= 57


@pytest.mark.slow
def test_16_bits_fail_as_often_as_floats(bb6):
    faults = draw_weight(bb6, 18, 1500, stream(4))
    failures = [Event(bb6, Relay(bb6, precision=p)).judge(faults).failed.sum() for p in PRECISIONS]
    assert failures[0] == pytest.approx(failures[1], rel=0.1)
    assert failures[1] > 150


def test_memory_strengths_are_uniform_and_independent(bb6):
    kernel = kernel_for(bb6)
    table = np.array([kernel.native.strengths(leg) for leg in range(1, 101)])
    assert set(kernel.native.strengths(0)) == {0.125}
    assert scipy.stats.kstest(table.ravel(), "uniform", args=(-0.24, 0.9)).pvalue > 0.01
    assert abs(np.corrcoef(table) - np.eye(100)).max() < 5 / np.sqrt(table.shape[1])
    assert abs(np.corrcoef(table[:, 1:].ravel(), table[:, :-1].ravel())[0, 1]) < 0.01
    assert not np.array_equal(kernel_for(bb6, seed=1).native.strengths(1), table[0])


def test_priors_given_for_one_call(bb6):
    problem, settings = Problem.of(bb6, 1e-3), RelaySettings(prior=1, legs=10)
    syndromes = bb6.checks.flips(draw_weight(bb6, 10, 10, stream(5)))
    other = stream(6).permutation(problem.probabilities)
    kernel = kernel_for(bb6, legs=10)
    before = answers(kernel.corrections(syndromes))
    expected = answers(RelayKernel(problem.checks, other, settings).corrections(syndromes))
    assert answers(kernel.corrections(syndromes, other)) == expected != before
    assert answers(kernel.corrections(syndromes)) == before


def test_columns_too_heavy_for_16_bits_are_decoded_in_floats():
    system = make_system(np.kron(np.eye(3), np.ones((2000, 1))), np.eye(3))
    decoder = Relay(system)
    faults = FaultSets.from_lists(itertools.combinations(range(3), 2))
    assert "in float32" in decoder.key
    assert not Event(system, decoder).judge(faults).failed.any()


@pytest.mark.parametrize(("name", "share"), [("bb6-circuit", 0.75), ("bb12-circuit", 0.98)])
def test_the_tiling_finds_the_symmetry(name, share):
    assert kernel_for(load_system(name)).native.lanes_used > share
