"""How often the intervals of groups, cuts and ratios hold the truth, on graphs that are enumerated.

    python benchmarks/study_questions.py [RUNS [QUESTION...]]

Each run has its own probabilities and seed. The fit and the min-weight counts are switched off.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import failfast
from failfast.cluster import ExecutionSettings
from failfast.decoders import DecoderSpec
from failfast.records import estimate_in
from failfast.study import Budget, Run, Wanted

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from questions import Strip


def analyze(system, decoders, seed, **keys):
    keys = {"importance": {"effort": 0.02}, **keys}
    keys |= {"precision": 0.2, "seed": seed, "sampling": False, "minweight": False}
    inline = ExecutionSettings(backend="inline", workers=1)
    run = Run(out=None, settings=inline, budget=Budget(None), progress=False)
    return run.analyze([Wanted(system=system, decoder=x, keys=keys) for x in decoders]).results


def group(seed):
    common, rare = Strip.random(seed), Strip.random(seed + 1000, scale=0.02)
    system = common.beside(rare, groups={"rare": [1]})
    (result,) = analyze(system, [DecoderSpec("matching")], seed)
    return estimate_in(result.tables.rows("groups", group="rare")[0]), rare.rate()


def cut(seed, **keys):
    strip = Strip.random(seed, postselect=(0, 1) * (seed % 2), scale=3)
    (result,) = analyze(strip.system, [DecoderSpec("matching(min_gap=15)")], seed, **keys)
    return result.answer(), strip.under_a_cut(15)[0]


def ladder(seed):
    return cut(seed, importance=False, splitting=False)


def ratio(seed):
    strip = Strip.random(seed, scale=0.3)
    assumed = strip.priors * np.random.default_rng(seed).lognormal(0, 0.5, len(strip.priors))
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "off.dem")).write_text(strip.model(assumed))
        decoders = DecoderSpec("matching"), DecoderSpec("matching", {"model": str(file)})
        (found,) = failfast.comparisons(analyze(strip.system, decoders, seed))
    return found.ratio, strip.rate() / strip.rate(assumed)


runs = int(sys.argv[1]) if sys.argv[1:] else 200
for question in (group, cut, ratio, ladder):
    if question.__name__ in (sys.argv[2:] or [question.__name__]):
        found = list(map(question, range(runs)))
        held = sum(each.low <= truth * (1 + 1e-9) and truth <= each.high for each, truth in found)
        reach = np.median([each.high / each.value - 1 for each, _ in found])
        bias = np.mean([each.value / truth for each, truth in found])
        print(f"{question.__name__}: {held} of {runs} hold; reach {reach:.1%}; mean {bias:.3f}")
