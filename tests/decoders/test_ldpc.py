import ldpc
import numpy as np
import pytest

from exact import exact_spectrum, make_system
from failfast._native import relay
from failfast.core._arrays import unpack
from failfast.core._hashing import stream
from failfast.decoders._bplsd import BpLsd
from failfast.decoders._bposd import BpOsd
from failfast.decoders._problem import Problem
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight
from failfast.system import FaultSets


def disagreements(decoder, peer_class, system, weight, shots, **options):
    problem = Problem.of(system, system.p_ref)
    peer = peer_class(
        problem.checks.to_sparse(),
        error_channel=problem.probabilities.tolist(),
        bp_method="minimum_sum",
        **options,
    )
    syndromes = system.checks.flips(draw_weight(system, weight, shots, stream(1)))
    corrections = np.array([peer.decode(row) for row in unpack(syndromes, system.detectors)])
    decoded = decoder.decode(syndromes)
    assert decoded.valid.all()
    theirs = corrections @ problem.actions.to_sparse().T % 2
    return (unpack(decoded.observables, system.observables) != theirs).any(axis=1).sum()


def test_bposd_answers_as_ldpc_does_with_the_papers_settings():
    system = load_system("bb6-bitflip")
    options = {"max_iter": 100, "osd_method": "osd_cs", "osd_order": 10, "ms_scaling_factor": 0.5}
    assert disagreements(BpOsd(system), ldpc.BpOsdDecoder, system, 6, 300, **options) == 0


@pytest.mark.parametrize(
    ("name", "weight", "shots", "iterations", "scaling", "order"),
    [
        ("bb6-bitflip", 7, 200, 100, 0.5, 10),
        ("bb6-bitflip", 7, 200, 20, 1.0, 10),
        ("rt6-bitflip", 4, 200, 9, 0.0, 0),
        ("bb6-circuit", 20, 13, 30, 1.0, 10),
    ],
)
def test_bposd_gives_ldpcs_very_corrections(name, weight, shots, iterations, scaling, order):
    system = load_system(name)
    problem = Problem.of(system, system.p_ref)
    checks, chances = problem.checks, problem.probabilities
    peer = ldpc.BpOsdDecoder(
        checks.to_sparse(),
        error_channel=chances.tolist(),
        max_iter=iterations,
        bp_method="minimum_sum",
        ms_scaling_factor=scaling,
        osd_method="osd_cs" if order else "osd_0",
        osd_order=order,
    )
    syndromes = system.checks.flips(draw_weight(system, weight, shots, stream(1)))
    theirs = [peer.decode(row).nonzero()[0].tolist() for row in unpack(syndromes, checks.rows)]
    arguments = checks.rows, checks.indptr, checks.indices, chances, iterations, scaling, order
    for instruction_set in relay.instruction_sets():
        ours = FaultSets(*relay.BpOsd(*arguments, instruction_set).decode(syndromes))
        assert [ours[shot].tolist() for shot in range(shots)] == theirs


@pytest.mark.parametrize("scaling", [0.625, 0.0])
def test_bplsd_answers_as_ldpc_does_up_to_rounding(scaling):
    system = load_system("bb6-circuit")
    ours = BpLsd(system, iterations=10, scaling=scaling)
    options = {"max_iter": 10, "ms_scaling_factor": scaling}
    assert disagreements(ours, ldpc.BpLsdDecoder, system, 16, 150, **options) <= 3


def test_bplsd_fails_about_as_often_as_ldpc_where_ties_make_them_differ():
    system = load_system("bb6-bitflip")
    faults = draw_weight(system, 3, 10_000, stream(1))
    syndromes, actions = system.flips(faults)
    peer = ldpc.BpLsdDecoder(
        system.checks.to_sparse(),
        error_rate=system.p_ref,
        max_iter=30,
        bp_method="minimum_sum",
        ms_scaling_factor=0.625,
    )
    fixes = [peer.decode(row).nonzero()[0] for row in unpack(syndromes, system.detectors)]
    answers = (
        BpLsd(system).decode(syndromes).observables,
        system.flips(FaultSets.from_lists(fixes))[1],
    )
    ours, theirs = ((each != actions).any(axis=1).sum() for each in answers)
    assert theirs > 150
    assert ours == pytest.approx(theirs, rel=0.12)


def test_bplsd_explains_every_syndrome_that_faults_can_give():
    """On a chain, clusters merge into one that has no column left."""
    chain = np.eye(7, 6) + np.eye(7, 6, -1)
    system = make_system(chain, np.eye(1, 6))
    faults = FaultSets.from_lists([np.flatnonzero(n >> np.arange(6) & 1) for n in range(64)])
    syndromes, actions = system.flips(faults)
    decoded = BpLsd(system, iterations=1).decode(syndromes)
    assert decoded.valid.all()
    assert (decoded.observables == actions).all()


def test_a_sweep_longer_than_the_free_columns():
    ring = np.eye(5) + np.roll(np.eye(5), 1, axis=1)
    system = make_system(ring, np.eye(1, 5))
    decoder = BpOsd(system, iterations=1, order=500)
    assert exact_spectrum(system, decoder).tolist() == [0, 0, 0, 1, 1, 1]
