"""Relay against relay-bp 0.2.1, on the same syndromes, settings and memory strengths."""

import statistics

import numpy as np

from _measure import show, timed
from failfast._native.relay import instruction_sets
from failfast.core._arrays import pack, unpack
from failfast.core._hashing import stream
from failfast.decoders._kernel import RelaySettings
from failfast.decoders._problem import Problem
from failfast.decoders._relay import Relay, RelayKernel
from failfast.readers._load import load_system
from failfast.sampling._draw import draw_weight

CASES = {"bb6-circuit": {4: 2000, 12: 300}, "bb12-circuit": {2: 1000, 12: 300, 40: 60, 150: 1}}
"""The shots at each weight. At the heaviest, no leg converges."""


def peer_decoder(problem, settings):
    """relay-bp's float32 decoder, with our table of memory strengths."""
    import relay_bp

    kernel = RelayKernel(problem.checks, problem.probabilities, settings)
    return relay_bp.RelayDecoderF32(
        problem.checks.to_sparse().tocsr(),
        error_priors=problem.probabilities,
        gamma0=settings.gamma0,
        pre_iter=settings.first_iterations,
        num_sets=settings.legs,
        set_max_iter=settings.leg_iterations,
        stop_nconv=settings.solutions,
        explicit_gammas=np.array([kernel.native.strengths(n) for n in range(settings.legs + 1)]),
    )


def peer_failures(problem, corrections, syndromes, actions):
    wrong = [
        (pack(corrections @ matrix.to_sparse().T % 2) != flips).any(axis=1)
        for matrix, flips in [(problem.checks, syndromes), (problem.actions, actions)]
    ]
    return int((wrong[0] | wrong[1]).sum())


def one_by_one(decoder, syndromes):
    for shot in range(len(syndromes)):
        decoder.decode(syndromes[shot : shot + 1])


def compare(name, shots_by_weight):
    system = load_system(name)
    problem = Problem.of(system, system.p_ref)
    ours, peer = Relay(system), peer_decoder(problem, RelaySettings(prior=system.p_ref))
    for weight, shots in shots_by_weight.items():
        faults = draw_weight(system, weight, shots, stream(0, name, weight))
        syndromes, actions = system.checks.flips(faults), system.actions.flips(faults)
        corrections, theirs = timed(peer.decode_batch, unpack(syndromes, system.detectors))
        decoded, batch = timed(ours.decode, syndromes)
        _, singly = timed(one_by_one, ours, syndromes)
        failures = int(((decoded.observables != actions).any(axis=1) | ~decoded.valid).sum())
        detail = (
            f"{shots / batch:.0f} against {shots / theirs:.1f} shots per core-second; {failures} "
            f"against {peer_failures(problem, corrections, syndromes, actions)} of {shots} fail"
        )
        show(f"Relay, {name}, weight {weight}", theirs / batch, "relay-bp", detail)
        yield theirs / batch, theirs / singly


def main():
    try:
        import relay_bp  # noqa: F401
    except ImportError:
        print("Relay: skipped, as relay-bp 0.2.1 is not installed (its wheel needs Python 3.11)")
        return
    ratios = [ratio for name, shots in CASES.items() for ratio in compare(name, shots)]
    batch, singly = map(statistics.geometric_mean, zip(*ratios, strict=True))
    show("Relay, geometric mean", batch, "relay-bp", instruction_sets()[-1])
    show("Relay, geometric mean, one shot to a call", singly, "relay-bp")


if __name__ == "__main__":
    main()
