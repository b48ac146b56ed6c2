"""`analyze` against enumeration, on random circuits with probabilities from 1e-20 to 0.5."""

import pytest
import stim

import failfast
from failfast.choice import build_chosen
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
        hold=problem.hold,
    )
    decoder = build_chosen(DecoderSpec(), system)
    result = failfast.analyze(
        system, P_REF * problem.scale, decoder=decoder, max_work=30, workers=1, progress=False
    )
    return result.answer(), problem.exact_rate(decoder)


def check(seed):
    """Twice a 95% interval's reach is missed by chance once in 10,000 times."""
    answer, exact = analysed(seed)
    assert answer.kind == "estimate" or not exact, f"seed {seed}: {answer}"
    low, high = (
        end**2 / (answer.value or 1) if exact else end for end in (answer.low, answer.high)
    )
    assert low * (1 - 1e-6) <= exact <= high * (1 + 1e-6), f"seed {seed}: {answer}, not {exact}"
    return answer, exact


@pytest.mark.parametrize("seed", [1, 3, 6, 14, 19, 22])
def test_the_answer_is_that_of_the_file(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(24, 72, 12))
def test_most_are_confirmed_and_hold_the_exact_rate(first):
    """Each code, with and without held noise. Every other batch is scaled upward."""
    found = [check(seed) for seed in range(first, first + 12)]
    assert sum(answer.verdict == "confirmed" for answer, _ in found) >= 9
    assert sum(a.low * (1 - 1e-6) <= exact <= a.high * (1 + 1e-6) for a, exact in found) >= 9
