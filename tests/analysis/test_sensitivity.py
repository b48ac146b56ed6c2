"""Sensitivities against finite differences of exact rates."""

import dataclasses
import functools
import math

import numpy as np
import pytest
import stim

import _erasure
import failfast
from exclusive import CODES
from failfast.analysis import sensitivity_of
from failfast.analysis._findings import Findings
from failfast.analysis._one_call.importance import drawn_alone
from failfast.analysis._sensitivity.result import drawn_failures
from failfast.circuits import sources_of
from failfast.core import pack, unpack
from failfast.importance import SizedDraws
from failfast.report._sensitivity_figure import draw_sensitivity
from failfast.tasks import SerialRunner

P = 0.02
KINDS = {
    "two-qubit gate": "after_clifford_depolarization",
    "reset": "after_reset_flip_probability",
    "measurement": "before_measure_flip_probability",
    "idle": "before_round_data_depolarization",
}


def repetition(p=P, **factors):
    noise = {option: p * factors.get(kind, 1) for kind, option in KINDS.items()}
    return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3, **noise)


def exact_rate(circuit, decoder, postselect):
    """By a sum over all 512 outcomes of Stim's own error model."""
    model, outcomes = circuit.detector_error_model().flattened(), np.arange(512)
    law = (outcomes == 0).astype(float)
    for error in (each for each in model if each.type == "error"):
        mask = sum(1 << (t.val if t.is_relative_detector_id() else 8) for t in error.targets_copy())
        law += error.args_copy()[0] * (law[outcomes ^ mask] - law)
    bits = outcomes[:, None] >> np.arange(9) & 1
    kept = ~bits[:, postselect].any(axis=1)
    wrong = decoder.decode(pack(bits[:, :8])).observables[:, 0] != bits[:, 8]
    return law[kept & wrong].sum() / law[kept].sum()


def derivative(rate_at):
    return math.log(rate_at(1.001) / rate_at(1 / 1.001)) / math.log(1.001**2)


def assert_holds(estimate, truth, margin=0.0):
    """Within 3.5 standard errors, and a margin for terms of second order in p."""
    assert abs(estimate.value - truth) < 1.8 * (estimate.high - estimate.value) + margin


@pytest.mark.parametrize("postselect", [[], [2, 3, 7], list(range(8))], ids=["none", "some", "all"])
@pytest.mark.parametrize("p", [2e-3, P])
def test_kinds_of_noise_against_enumeration(postselect, p):
    system = failfast.System.from_stim(repetition(p), postselect=postselect)
    decoder = failfast.Matching(system)
    found = failfast.sensitivity(system, decoder, precision=0.05)

    def rate(**factors):
        return exact_rate(repetition(p, **factors), decoder, postselect)

    assert sorted(found.sources) == sorted(KINDS)
    for kind, estimate in found.sources.items():
        assert_holds(estimate, derivative(lambda f, kind=kind: rate(**{kind: f})), p)
        assert estimate.high - estimate.value < 0.08
    assert found.slope.value == pytest.approx(sum(each.value for each in found.sources.values()))
    assert_holds(found.slope, derivative(lambda f: rate(**dict.fromkeys(KINDS, f))), 3 * p)
    for factor in (0, 0.5, 2):
        scaled = found.scaled("measurement", factor)
        assert scaled.low < rate(measurement=factor) < scaled.high < 1.35 * scaled.low
    for by in ("tag", "qubit", "round"):
        total = sum(each.value for each in found.divided(by).sources.values())
        assert total == pytest.approx(found.slope.value)


@pytest.mark.parametrize("name", ["with flips", "some post-selected"])
def test_tags_on_exclusive_cases_against_enumeration(name):
    code, p = CODES[name], 0.03
    lines = str(code.circuit()).splitlines()
    # The first erasure, whose two cases are the first two lines of noise, gets a tag.
    lines[1:3] = [line.replace("(", "[first](") for line in lines[1:3]]
    system = failfast.System.from_stim(
        stim.Circuit("\n".join(lines)), p_ref=0.1, postselect=code.postselect
    )
    decoder = failfast.Matching(system)
    found = failfast.sensitivity(system, decoder, p=p, by="tag", precision=0.02)

    def rate(factor):
        return dataclasses.replace(code, first_factor=factor).rate(decoder, p)

    assert_holds(found.sources["first"], derivative(rate), 0.005)
    assert_holds(found.slope, derivative(lambda f: code.rate(decoder, p * f)), 0.005)
    scaled = found.scaled("first", 2)
    assert scaled.low < rate(2) < scaled.high


def test_loud_and_held_noise_against_the_closed_form():
    """Three bits, of which the first has loud noise that is held. Any two flips fail."""
    circuit = stim.Circuit(
        "X_ERROR[fixed](0.2) 0\nX_ERROR[a](0.1) 1\nX_ERROR[b](0.1) 2\nM 0 1 2\n"
        "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    system = failfast.System.from_stim(circuit, p_ref=0.1, hold="fixed")
    found = failfast.sensitivity(
        system, failfast.Matching(system), p=0.02, by="tag", precision=0.03
    )

    def rate(fixed=1, a=1, b=1):
        x, y, z = 0.2 * fixed, 0.02 * a, 0.02 * b
        return x * y + x * z + y * z - 2 * x * y * z

    assert_holds(found.sources["fixed"], derivative(lambda f: rate(fixed=f)), 0.005)
    assert_holds(found.sources["a"], derivative(lambda f: rate(a=f)), 0.005)
    assert_holds(found.slope, derivative(lambda f: rate(a=f, b=f)), 0.005)
    assert found.scaled("fixed", 1.5).low < rate(fixed=1.5) < found.scaled("fixed", 1.5).high


@pytest.mark.slow
def test_the_chains_of_splitting_give_the_same():
    system = failfast.System.from_stim(repetition(2e-3))
    decoder = failfast.Lookup(system)
    chains = failfast.split(
        system,
        decoder,
        p=[1e-3, 2e-4, 5e-4],
        settings=failfast.SplittingSettings(seeds=24, max_decodes=2000),
    )
    result = Findings(system=system, rates=chains.targets, splitting=chains)
    for p in (2e-4, 5e-4):
        found = sensitivity_of(result, p, "kind")
        assert found.held.technique == "splitting"
        for kind, estimate in found.sources.items():
            truth = derivative(
                lambda f, k=kind, p=p: exact_rate(repetition(p, **{k: f}), decoder, [])
            )
            assert_holds(estimate, truth)
            assert estimate.high - estimate.value < 0.15


@pytest.mark.slow
def test_the_chains_of_importance_sampling_give_the_same():
    system = failfast.System.from_stim(repetition(2e-3))
    decoder = failfast.Lookup(system)
    # `sensitivity` itself would split here, since known failures lie outside the draws.
    draws = drawn_alone(
        SerialRunner(system, decoder), [2e-3], 0.03, SizedDraws.within(None, None), seed=1
    )
    found = failfast.Sensitivity(system=system, p=2e-3, by="kind", held=drawn_failures(draws, 2e-3))
    for kind, estimate in found.sources.items():
        assert_holds(
            estimate,
            derivative(lambda f, k=kind: exact_rate(repetition(2e-3, **{k: f}), decoder, [])),
            0.005,
        )


def surface(distance, p=1e-3, **factors):
    noise = {option: p * factors.get(kind, 1) for kind, option in KINDS.items()}
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=distance, rounds=distance, **noise
    )


@pytest.mark.slow
def test_finite_differences_at_distance_11():
    system = failfast.load_system("rs11-circuit")
    decoder, step = failfast.Matching(system), 1.5
    found = failfast.sensitivity(system, decoder, precision=0.05)
    gates = [found.sources[kind] for kind in ("two-qubit gate", "one-qubit gate")]
    ours = {kind: found.sources[kind].value for kind in KINDS}
    ours["two-qubit gate"] = sum(each.value for each in gates)

    def rate(**factors):
        other = failfast.System.from_stim(surface(11, **factors), p_ref=1e-3)
        return failfast.sample_failures(other, decoder, p=1e-3, precision=0.04).rate(1e-3).value

    for kind, value in ours.items():
        difference = math.log(rate(**{kind: step}) / rate(**{kind: 1 / step})) / math.log(step**2)
        print(f"{kind}: {value:.3f} against {difference:.3f}")
        assert value == pytest.approx(difference, abs=0.25)
    halved = found.scaled("measurement", 0.5)
    assert halved.low < rate(measurement=0.5) < halved.high


@functools.cache
def with_a_bad_qubit():
    lines = str(surface(5).flattened()).splitlines()
    bad = (
        f"{line}\nDEPOLARIZE1[bad](0.02) 27" if line.startswith("MR") else line for line in lines
    )
    system = failfast.System.from_stim(stim.Circuit("\n".join(bad)))
    return failfast.sensitivity(system, failfast.Matching(system), by="qubit")


def test_a_bad_qubit_comes_first_and_shows_on_the_map():
    found = with_a_bad_qubit()
    (name, first), (_, second), *_ = found.sources.items()
    assert name == "qubit 27"
    assert first.low > second.high
    rows = [
        {"p": found.p, "by": "qubit", "source": source, "sensitivity": each.value}
        | {"low": each.low, "high": each.high}
        for source, each in found.sources.items()
    ]
    (dots,) = draw_sensitivity(rows, rows, found.system).axes[1].collections
    assert dots.get_offsets()[np.argmax(dots.get_array())].tolist() == [5, 5]
    assert list(found.divided("tag").sources) == ["untagged", "bad"]


@pytest.mark.parametrize(
    ("source", "factor", "words"),
    [
        ("qubit 27", 20, "cannot support"),
        ("qubit 1", 500, "cannot support"),
        ("qubit 27", -1, "cannot be -1"),
        ("qubit27", 2, "Did you mean"),
    ],
)
def test_a_factor_that_the_samples_cannot_support_is_refused(source, factor, words):
    with pytest.raises(failfast.InputError, match=words):
        with_a_bad_qubit().scaled(source, factor)


@pytest.mark.parametrize(
    ("circuit", "options"),
    [
        (surface(5), ()),
        (surface(3).without_noise(), ("--noise", "si1000")),
        (_erasure.surface(3, 0.01), ()),
        (_erasure.surface(3, 0.01, joint=True), ()),
    ],
    ids=["plain", "measurements", "heralds", "flags"],
)
@pytest.mark.filterwarnings("ignore:.*leaves out the heralded noise")
def test_saved_failures_replay_through_stim_and_the_decoder(cli, tmp_path, circuit, options):
    circuit.to_file(path := tmp_path / "memory.stim")
    out = tmp_path / "failures"
    run = cli("sensitivity", path, *options, "--precision", 0.5, "--save-failures", out, "--json")
    assert {"name", "sensitivity", "low", "high"} == set(run.json["sources"][0])
    system = failfast.load_system(path, noise=options[1] if options else None)
    syndromes = stim.read_shot_data_file(
        path=out / "syndromes.01", format="01", num_detectors=circuit.num_detectors
    )
    observables = stim.read_shot_data_file(
        path=out / "observables.01", format="01", num_observables=1
    )
    assert len(syndromes) > 5
    for number, (fired, flipped) in enumerate(zip(syndromes, observables, strict=True), 1):
        sampler = stim.Circuit.from_file(out / f"failure-{number}.stim").compile_detector_sampler()
        seen, flips = sampler.sample(3, separate_observables=True)
        assert (seen == fired).all()
        assert (flips == flipped).all()
    answers = failfast.Matching(system).decode(pack(syndromes[:, system.origin.detectors]))
    assert (unpack(answers.observables, 1) != observables).all()


def test_every_column_is_shared_out_whole():
    model = stim.DetectorErrorModel(
        "error[a](0.01) D0 L0\nerror[b](0.03) D0 L0\nerror(0.02) D0 ^ D1\n"
        "detector(0, 0) D0\ndetector(0, 1) D1\nerror[a](0.01) D1"
    )
    system = failfast.System.from_dem(model)
    tags = sources_of(system, "tag")
    assert tags.names == ("a", "b", "untagged")
    assert tags.shares.toarray().T.tolist() == [[0, 0, 1], [0.25, 0.75, 0], [1, 0, 0]]
    assert sources_of(system, "round").shares.toarray().tolist() == [[1, 1, 0], [0, 0, 1]]
    with pytest.raises(failfast.InputError, match="has no circuit: choose tag or round"):
        sources_of(system, "kind")
    bicycle = sources_of(failfast.load_system("bb6-circuit"), "kind")
    assert bicycle.names == ("idle", "measurement", "reset", "two-qubit gate")
    assert bicycle.shares.sum(axis=0)[1:] == pytest.approx(1)


def test_removing_the_noise_behind_every_sampled_failure_is_refused():
    system = failfast.System.from_stim(_erasure.repetition([0.05] * 3, 1e-7), p_ref=0.05)
    found = failfast.sensitivity(system, failfast.Matching(system), seed=1)
    halved = found.scaled("erasure", 0.5)
    assert halved.low < 0.025**3 / 2 < halved.high
    for factor in (0, 0.01):
        with pytest.raises(failfast.InputError, match="cannot support"):
            found.scaled("erasure", factor)


def test_cases_that_exclude_each_other_keep_their_own_source():
    """The rate is 2ab + b², since the two cases of A never occur together."""
    noise = "E[A](0.001) X0\nELSE_CORRELATED_ERROR[A](0.001001001) X1\nX_ERROR[B](0.001) 0 1"
    readout = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    system = failfast.System.from_stim(
        stim.Circuit(f"{noise}\n{readout}"), p_ref=1e-3, postselect=[0]
    )
    found = failfast.sensitivity(system, failfast.Matching(system), by="tag", precision=0.03)
    assert_holds(found.sources["A"], 2 / 3, 0.003)
    assert_holds(found.sources["B"], 4 / 3, 0.003)
    assert found.scaled("B", 0.1).value == pytest.approx(2.1e-7, rel=0.1, abs=0)
