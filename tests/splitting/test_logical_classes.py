"""Asymmetric toric codes, where single flips seldom cross from one logical class to the other."""

import math

import numpy as np
import pytest

from failfast.analysis._one_call.splitting import split
from failfast.decoders._matching import Matching
from failfast.readers._load import load_system
from failfast.splitting._settings import SplittingSettings

P = 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(("height", "width"), [(3, 5), (5, 9)])
def test_flip_chains_on_the_long_logical_read_low_and_the_default_does_not(height, width):
    system = load_system(f"ut{height}x{width}-bitflip")
    decoder = Matching(system)
    # To within 1%, the failures are the majorities of the short loops.
    onset = (height + 1) // 2
    truth = width * math.comb(height, onset) * P**onset
    flip = SplittingSettings(moves="flip", start=0.03, chain_length=10_000, seeds=4)
    long = split(system, decoder, p=P, settings=flip, initial=height * width + np.arange(width))
    short = split(system, decoder, p=P, settings=flip, initial=width * np.arange(height))
    default = split(system, decoder, p=P, settings=SplittingSettings(max_decodes=6000))
    for name, result in {"long": long, "short": short, "default": default}.items():
        print(f"{system.name} {name}: {result.rate(P)} for {truth:.3g}; {result.problems}")

    assert long.rate(P).value < truth / 3
    assert not long.converged
    # P(p0) holds the failures along the long logical too, which these chains take for their own.
    assert truth < short.rate(P).value < 2 * truth
    assert default.rate(P).value == pytest.approx(truth, rel=0.4, abs=0)
    assert default.rate(P).low < truth < default.rate(P).high
    assert default.converged
    assert default.lightest_weight == onset
