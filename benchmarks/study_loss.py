"""How often the interval of a short run of splitting holds the exact rate under atom loss."""

import itertools

import numpy as np

import failfast
from _loss import blind_rate, flagged_rate, repetition_with_loss

RUNS, P = 200, 1e-4
SHORT = failfast.SplittingSettings(seeds=8, max_decodes=2000)
DECODERS = ((failfast.Matching, flagged_rate), (failfast.LossBlind, blind_rate))

if __name__ == "__main__":
    held, ratios, reaches = 0, [], []
    cases = itertools.cycle(itertools.product((5, 7), DECODERS))
    for seed, (bits, (decoder, exact)) in zip(range(RUNS), cases, strict=False):
        system = failfast.System.from_stim(repetition_with_loss(bits, 0.05, 0.01), p_ref=0.01)
        rate = failfast.split(system, decoder(system), p=P, settings=SHORT, seed=seed).rate(P)
        truth = exact(bits, 5 * P, P)
        held += rate.low <= truth <= rate.high
        ratios.append(rate.value / truth)
        reaches.append(rate.high / rate.value)
        if len(ratios) % 20 == 0:
            print(
                f"{held} of {len(ratios)} intervals hold; mean over exact {np.mean(ratios):.3f}; "
                f"median factor to the upper limit {np.median(reaches):.2f}",
                flush=True,
            )
