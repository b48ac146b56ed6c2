"""A user's program for release 8d5f2ef, with every public name, argument, flag and config key.

It runs under that release and must run under each later one, so never adapt it to a change.
`python program.py` prints all that it computed, to compare two releases.
"""

# ruff: noqa: C408  (Keywords stay written as keywords.)
import contextlib
import io
import json
import pickle
import shutil
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import stim
from matplotlib.figure import Figure

import failfast as ff
from failfast.cli._main import main

STORED_RUN = Path(__file__).resolve().parents[1] / "store" / "formats" / "1.zip"
HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
RELAY = dict(
    prior=0.01, gamma0=0.1, gamma_low=-0.2, gamma_high=0.6, first_iterations=10,
    leg_iterations=5, legs=4, solutions=1, seed=3, precision="float32",
)  # fmt: skip
CONFIG = """
output: stored
scale: 0.5
figures: []
seed: 1
rates: [1e-3]
decoder: relay
decoder_options: {legs: 4, prior: 0.01}
sampling: {shards: 1, shots: 100, effort: 1, weights: [2, 3], rates: [0.05],
           pseudothreshold: 0.05, onset_weight: 2, onset_fraction: 0.1}
fit: {ansatz: 3, onset_weight: 2, onset_fraction: 0.1, explicit_terms: 1, objective: chi2,
      use_splitting: true}
minweight: {batches: 1, effort: 1, trials: 10, always_search: true, precision: 0.1, decodes: 10}
splitting: {seeds: 2, repeats: 2, moves: flip, start: 0.05, max_decodes: 300, chain_length: 50,
            tolerance: 0.5, distance: 4, screen: false}
execution: {backend: inline, workers: 1, pool_jobs: 2, partition: batch, account: ours,
            interface: lo, memory_mb: 500, minutes: 5, checkpoint_seconds: 10, decoder_timeout: 60}
systems:
  - rt4-bitflip
  - {source: clean.stim, name: mine, noise: uniform, p_ref: 0.002, decoding: xyz, rounds: 2,
     postselect: "0", groups: {all: [0]}, decoder: bposd, decoder_options: {order: 1},
     rates: [1e-4], seed: 2, fit: false, minweight: false, splitting: false,
     sampling: {weights: [], precision: 0.5}}
  - {source: rs3-circuit, basis: z}
  - {source: h.npy, action: a.npy, name: with action,
     fit: {pin_onset: true, onset_weight: null, onset_fraction: null}}
  - {source: h.npy, dual: h.npy, name: with dual}
"""


def systems():
    clean = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2)
    clean.to_file("clean.stim")
    np.save("h.npy", HAMMING)
    np.save("a.npy", np.ones((1, 7), dtype=int))
    model = stim.DetectorErrorModel("error(0.01) D0 L0\nerror(0.02) D0 D1\nerror(0.01) D1")
    shared = dict(p_ref=0.002, rounds=2, postselect=[0], groups={"all": [0]})
    built = [
        ff.load_system(source="rs3-circuit", decoding="xyz", basis="z", **shared),
        ff.load_system(Path("clean.stim"), noise="si1000", postselect="0-1", groups={"a": "0"}),
        ff.load_system("h.npy", action=Path("a.npy"), dual=None),
        ff.load_system("h.npy", dual="h.npy"),
        ff.load_system("bb6-bitflip", basis="z"),
        ff.load_system("bb6-circuit", rounds=1, decoding="xz"),
        ff.System.from_catalog(name="rs3-circuit", decoding="xz", basis="x", noise=None, **shared),
        ff.System.from_stim(circuit=clean, noise="uniform", decoding="css", basis=None, **shared),
        ff.System.from_dem(model=model, decoding="xyz", **shared),
        ff.System.from_matrices(checks=HAMMING, action=[[1] * 7], **shared),
        ff.System.from_matrices("h.npy", dual=HAMMING, decoding=None),
    ]
    first = built[0]
    assert first.columns_of(faults=np.array([0])).tolist() == [0]
    assert first.column_probabilities(p=1e-3).min() >= 0.99 * first.fault_probability(p=1e-3)
    return built


class Unchanged:
    """A decoder of the user's own."""

    key = "unchanged"

    def decode(self, syndromes):
        flips = np.zeros((len(syndromes), 1), dtype=np.uint8)
        return ff.Decoded(observables=flips, valid=~syndromes.any(axis=1))


def decoders(system) -> list[ff.Decoder]:
    (for_sinter,) = ff.sinter_decoders(**RELAY).values()
    built = [
        ff.Matching(system=system, prior="0.01"),
        ff.CorrelatedMatching(system, prior=None, legs=None),
        ff.Relay(system, **RELAY),
        ff.Relay(system, legs="1e1", **{"gamma-high": 0.5}),
        ff.BpOsd(system, prior=0.01, iterations=5, scaling=0.9, order=2),
        ff.BpLsd(system, prior=0.01, iterations=5, scaling="0.9"),
        ff.SinterDecoder(system, decoder=for_sinter, prior=0.01),
        ff.SinterDecoder(system, "failfast:sinter_decoders", name="failfast-relay"),
    ]
    for each in built:
        assert pickle.loads(pickle.dumps(each)).key == each.key
        assert each.decode(syndromes=np.zeros((1, 1), dtype=np.uint8)).valid.all()
    return [*built, Unchanged()]


def refusals(system):
    calls = [
        lambda: ff.Relay(system, leggs=3),
        lambda: ff.sinter_decoders(leggs=3),
        lambda: ff.Matching(system, prior="often"),
        lambda: ff.load_system("rs3-circuit", round=None),
        lambda: ff.System.from_stim("clean.stim", basis="x"),
    ]
    messages = []
    for call in calls:
        try:
            call()
        except ff.InputError as error:
            messages.append(str(error))
    assert len(messages) == len(calls)
    assert issubclass(ff.StoreError, ff.InputError)
    assert issubclass(ff.DecoderError, ff.FailfastError)
    return messages


def samples(system, decoder):
    quiet = dict(system=system, decoder=decoder, progress=False)
    planned = ff.sample(targets=[0.01], shots=600, seed=1, **quiet)
    assert ff.sample(targets=[0.01], budget=0.05, precision=0.5, **quiet).points
    counts = ff.sample_weights(weights=range(2, 7), shots=500, max_errors=200, seed=2, **quiet)
    counts += ff.sample_rates(rates=[0.01, 0.02, 0.04], shots=900, max_errors=90, seed=3, **quiet)
    ff.write_counts(counts=counts, path="counts.csv", sinter=False)
    ff.write_counts(counts, "sinter.csv", sinter=True)
    read = ff.read_counts(
        path="sinter.csv", faults=16, observables=2, divisor=1, select={"faults": 16}
    )
    assert read.points == counts.points
    point = ff.Point(weight=2, p=None, shots=9, errors=2, invalid=1, discards=1, group_errors={})
    assert ff.Counts.of(system=system, decoder=decoder, points=[point]).shots == 9
    assert counts.group(name="first").fault_probability(p=0.01) == 0.01
    return counts, planned


def fits(counts):
    curve = ff.fit(counts=counts, onset_bound=(2, 0.1))
    paper = ff.fit(
        counts, ansatz=3, onset_weight=2, onset_fraction=0.2, explicit_terms=1, objective="chi2"
    )
    part = (curve.log_spectrum, counts.faults)
    return curve, [
        *(curve.rate(p=1e-3), curve.rate_per_round(p=1e-3), curve.discard_rate(p=1e-3)),
        *(curve.spectrum(weight=3), curve.log_spectrum(weights=[2, 3]), paper.rate(1e-3)),
        *(curve.unsampled_share(p=1e-3), curve.extrapolated_share(p=1e-3)),
        curve.pseudothreshold(qubits=2),
        ff.importance_sum(counts=counts, p=0.01),
        ff.fit_power_law(counts=counts, exponent=2).rate(1e-3),
        ff.fit_corrected_power_law(counts=counts, distance=4).rate(1e-3),
        ff.composite_spectrum(first=part, second=part, weights=[2, 3]),
        ff.Estimate.from_counts(errors=1, shots=10),
        ff.Estimate(value=1, low=0, high=2),
    ]


def min_weight(system, decoder):
    quiet = dict(system=system, seed=1, progress=False)
    logicals = ff.find_logicals(budget=30, **quiet)
    onset = ff.find_onset(decoder=decoder, logicals=logicals, precision=0.1, budget=30, **quiet)
    numbers = [
        *(logicals, logicals.explain(system=system), onset, onset.rate(p=1e-3)),
        onset.decoder_fails,
        ff.estimate_coverage(logicals=logicals, trials=1, **quiet),
        ff.distance_by_programming(system=system, budget=30),
        ff.extrapolate(distances=[4, 6, 8], counts=[10, 90, 1000]).at(10),
    ]
    return logicals, onset, numbers


def splitting(system, decoder, logical):
    settings = ff.SplittingSettings(
        seeds=2, repeats=2, moves="flip", start=0.05, max_decodes=400, chain_length=200,
        tolerance=0.5, distance=4, screen=False,
    )  # fmt: skip
    shared = dict(system=system, decoder=decoder, seed=1, progress=False)
    flips = ff.split(p=[0.01], settings=settings, initial=logical, **shared)
    found = ff.split(p=1e-3, settings=ff.SplittingSettings(seeds=4, max_decodes=400), **shared)
    numbers = [
        *(flips, found, found.rate(p=2e-3), found.fraction(weight=2), found.discard_rate(p=1e-3)),
        *(found.log_rates(p=1e-3), found.log_kept(p=1e-3)),
    ]
    return settings, found, numbers


def command(line):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()) as notes:
        try:
            main(line.split())
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"failfast {line}: {notes.getvalue()}") from None
    return json.loads(out.getvalue()) if "--json" in line else None


def commands():
    system = (
        "rs3-circuit --decoding css --p-ref 2e-3 --rounds 1 --basis z --postselect 0 --group a=0"
    )
    decoder = "--decoder matching --decoder-option prior=0.01 --seed 1 --workers 1"
    small = f"rt4-bitflip {decoder}"
    lines = [
        f"info {system}",
        "info clean.stim --noise uniform",
        "info h.npy --action a.npy",
        "info h.npy --dual h.npy",
        f"sample {system} {decoder} --weight 3 --p 0.02 --shots 200 --max-errors 5",
        f"sample {small} --target 0.01 --shots 500 --out planned.csv --sinter --onset-weight 2 "
        "--onset-fraction 0.2 --pseudothreshold 0.1 --precision 0.9",
        "fit counts.csv --faults 16 --observables 2 --divisor 1 --rounds 2 --select faults=16 "
        "--group first --p 1e-3 --ansatz 3 --onset-weight 2 --onset-fraction 0.1 "
        "--explicit-terms 1 --objective chi2 --compare",
        f"logicals {system} {decoder} --budget 30",
        f"onset {system} {decoder} --budget 30 --precision 0.1 --decodes 10",
        f"split {small} --p 0.01 --start 0.05 --seeds 2 --repeats 1 --moves flip --no-screen "
        "--max-decodes 2000 --chain-length 100 --tolerance 0.5 --distance 4",
        f"split {small} --p 0.01 --seeds 2 --max-decodes 2000 --screen",
        "status stored",
    ]
    printed = {line: command(f"{line} --json") for line in lines}
    command(f"sample {small} --budget 0.05")
    command("init study")
    Path("config.yaml").write_text(CONFIG)
    # Snakemake is stubbed out. `run` still makes its study, in a folder that has results.
    with mock.patch("subprocess.Popen") as snakemake:
        snakemake.return_value.__enter__.return_value = mock.Mock(returncode=0, stdout=[])
        command("run --config config.yaml --profile slurm --workers 2")
        assert "with dual" in Path("stored/study.json").read_text()
        line = f"run {system} {decoder} --p 1e-3 --scale 0.5 --out stored"
        printed[line] = command(f"{line} --json")
    command("report stored --out snapshot")
    assert Path("snapshot/report.html").is_file()
    return printed


def _run_here():
    shutil.unpack_archive(STORED_RUN, "stored")
    stored = ff.open_results(path="stored")["rs3-circuit"]
    assert Path(ff.snakefile()).is_file()
    system = ff.load_system("rt4-bitflip", groups={"first": [0]})
    system = ff.System(**{name: getattr(system, name) for name in _FIELDS} | {"rounds": 2})
    built, all_decoders = systems(), decoders(system)
    decoder = all_decoders[0]
    counts, planned = samples(system, decoder)
    curve, fitted = fits(counts)
    logicals, onset, counted = min_weight(system, decoder)
    settings, chains, split = splitting(system, decoder, logicals.witness)
    axes = Figure().add_subplot()
    assert ff.plot(results=[counts, curve, chains], ax=axes, p=[1e-3]) is axes
    assert ff.plot_spectrum(results={"stored": stored}, ax=axes) is axes
    failures = [ff.sample_weights(system, each, [3], shots=40) for each in all_decoders]
    decoded = decoder.decode(np.zeros((1, 1), dtype=np.uint8))
    return {
        "objects": [
            *(system, *all_decoders, decoded, counts, counts.points[0], curve, curve.rate(1e-3)),
            *(logicals, onset, settings, chains, stored),
        ],
        "system_keys": [each.key for each in built],
        "decoder_keys": [each.key for each in all_decoders],
        "refusals": refusals(system),
        "numbers": [*map(repr, [counts, planned, *failures, *fitted, *counted, *split])],
        "printed": commands(),
    }


_FIELDS = ("name", "checks", "actions", "multiplicities", "divisor", "p_ref", "groups", "layout")


def run():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # noqa: SIM117
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return _run_here()


def _paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in _paths(item, prefix)}
    inner = value.items() if isinstance(value, dict) else ()
    return {
        path for key, item in inner for path in {prefix + key, *_paths(item, f"{prefix}{key}.")}
    }


def promised(found):
    """The part of a run that every release and every machine must repeat."""
    keys = {line: sorted(_paths(printed)) for line, printed in found["printed"].items()}
    return {name: found[name] for name in ("system_keys", "decoder_keys", "refusals")} | {
        "json_keys": keys
    }


if __name__ == "__main__":
    print(json.dumps(run() | {"objects": None}, indent=1))
