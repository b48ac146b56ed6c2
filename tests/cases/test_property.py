"""`analyze` against enumeration, on random circuits with probabilities from 1e-20 to 0.5."""

import pytest
import stim

import failfast
from failfast.decoders import DecoderSpec
from random_circuits import random_problem

P_REF = 1e-3


def analysed(seed):
    """The answer under the default decoder, and the exact rate."""
    problem = random_problem(seed)
    system = failfast.System.from_stim(
        stim.Circuit(problem.text()),
        decoding="xyz",
        p_ref=P_REF,
        postselect=list(problem.postselect),
        **({"hold": problem.hold} if problem.hold else {}),
    )
    decoder = DecoderSpec().build(system)
    result = failfast.analyze(
        system, P_REF * problem.scale, decoder=decoder, max_work=30, workers=1, progress=False
    )
    return result.answer(), problem.exact_rate(decoder)
