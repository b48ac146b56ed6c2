"""What a result concludes, as plain values. Beside each of store/formats/*.zip are its own.

The values of formats 1 and 2 are what release e71da44 gave. Until the current format is released,
`python tests/conclusions.py` rewrites its store and its values. Never rewrite a released one.
"""

import json
import math
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import stim

import failfast
from failfast.core import numbers_of
from failfast.store import FORMAT
from failfast.study import write_store

FORMATS = Path(__file__).parent / "store" / "formats"


def known(number):
    return None if math.isnan(number) else number


def numbers(rate):
    rate = numbers_of(rate)
    return [known(rate.value), known(rate.low), known(rate.high)]


def conclusions(result):
    counts, direct = result.counts, result.direct
    found = {
        "hash": result.system.key,
        "decoder": result.decoder,
        "cleared_weight": result.cleared_weight,
        "warnings": result.warnings,
        "decodes": result.decodes,
        "probabilities": result.system.column_probabilities(result.rates[0]).sum(),
        "counts": counts
        and [[p.weight, p.p, p.shots, p.errors, p.discards, p.group_errors] for p in counts.points],
        "direct": direct and [[p.p, p.shots, p.errors] for p in direct.points],
        "answers": [answer(result, result.answer(p)) for p in result.rates],
    }
    for part in fit, splitting, importance, onset, logicals, weak_spots:
        if own := getattr(result, part.__name__):
            found[part.__name__] = part(own, result)
    return json.loads(json.dumps(found))


def answer(result, found):
    return {
        "rate": numbers(found.numbers),
        "per_round": numbers(result.per_round(found.numbers)),
        "discard": numbers(result.discard_rate(found.p)),
        **{name: getattr(found, name) for name in ("p", "verdict", "kind", "technique", "reasons")},
    }


def fit(own, result):
    same = ("model", "poor", "onset_weight", "parameters", "warnings")
    return {
        "rates": [numbers(own.rate(p)) for p in result.rates],
        "spectrum": numbers(own.spectrum(own.onset_weight)),
        **{name: getattr(own, name) for name in same},
    }


def splitting(own, result):
    return {
        "rates": [numbers(own.rate(p)) for p in result.rates],
        "levels": [[level.p, *numbers(own.rate(level.p))] for level in own.levels],
        "converged": own.converged,
        "problems": own.problems,
        "lightest": own.lightest[0].tolist(),
        "spectrum": [[weight, *numbers(each)] for weight, each in own.spectrum.items()],
    }


def importance(own, result):
    def part(p):
        held = own.failures(p)
        return {
            "p": p,
            "method": result.tables.at("importance", p)["method"],
            "rate": numbers(own.rate(p)),
            "floor": own.is_floor(p),
            "upper": known(own.upper_bound(p)),
            "lower": own.lower_bound(p),
            "discard": own.discard_rate(p),
            "by_weight": [[weight, *numbers(each)] for weight, each in own.by_weight(p).items()],
            "failures": [len(held.weights), held.weights.sum(), int(held.faults.columns.sum())],
        }

    whole = {name: getattr(own, name) for name in ("decodes", "complete", "problems")}
    return whole | {"parts": [part(p) for p in own.targets]}


def onset(own, result):
    counted = {name: getattr(own, name) for name in ("weight", "fails", "fraction", "kind")}
    return counted | {"rates": [own.rate(p) for p in result.rates]}


def logicals(own, result):
    return {
        "distance": [own.distance_low, own.distance_high],
        "witness": own.explain(result.system),
        **{name: getattr(own, name) for name in ("compressed", "expanded", "complete")},
    }


def weak_spots(own, _):
    return {"cleared_weight": own.cleared_weight, "failing": [rows.shape for rows in own.failing]}


def examples():
    """Every technique, and between them held noise, erasure, post-selection and groups."""
    quick = {"precision": 0.5, "workers": 1, "progress": False}
    memory = failfast.analyze("rs3-circuit", [1e-3, 1e-4], **quick)
    short = failfast.SplittingSettings(seeds=4, max_decodes=1000)
    decoder = failfast.Matching(memory.system)
    chains = failfast.split(memory.system, decoder, p=memory.rates, settings=short)
    found = replace(memory.findings, splitting=chains)
    yield failfast.Result.of(found, name=memory.name, decoder=memory.decoder, seeds=(0,))
    erasure = stim.Circuit("""
        HERALDED_ERASE(0.02) 0 1 2
        X_ERROR(0.01) 0 1 2
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-3]
        M(0.003) 0 1 2
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2] rec[-3]
        OBSERVABLE_INCLUDE(0) rec[-1]
    """)
    held = failfast.System.from_stim(erasure, p_ref=0.01, hold=["measurement"])
    yield replace(failfast.analyze(held, [0.01, 0.002], **quick), name="erasure")
    grouped = failfast.load_system("rt4-bitflip", postselect=[0], groups={"a": [0], "b": [1]})
    yield failfast.analyze(grouped, 0.01, **quick)


if __name__ == "__main__":
    results = list(examples())
    with tempfile.TemporaryDirectory() as folder:
        write_store(Path(folder), results)
        shutil.make_archive(str(FORMATS / str(FORMAT)), "zip", folder, "results.zarr")
    lines = (f"{json.dumps(each.name)}: {json.dumps(conclusions(each))}" for each in results)
    (FORMATS / f"{FORMAT}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
