"""Other people's circuits: our rate beside their count, and the cost of each way to it.

    python benchmarks/bench_published.py CIRCUITS [PICTURE]

CIRCUITS is a folder, and a row whose file is not in it is left out. The cost of direct sampling is
the time that Stim and the same decoder take for a shot here, times the shots for an equal interval.

The circuits and counts are their authors', under the Apache License 2.0:

- quantumlib/chromobius at commit bb976be (Gidney and Jones, arXiv:2312.08813). Run
  `tools/gen_circuits --noise_model uniform --rounds "d*4"` with the `--style`, `--diameter` and
  `--noise_strength` of a row. The counts are in `assets/stats.csv`.
- Strilanc/magic-state-cultivation at commit 871e68f (Gidney, Shutty and Jones, arXiv:2409.17595).
  Run `tools/make_circuits --gateset css --noise_strength 1e-3 --circuit_type surface-code-cnot
  --basis X --d2 11`. The counts are in `assets/stats.csv`.
- quantumlib/tesseract-decoder at commit 6a260b0 (Aghababaie Beni, Higgott and Shutty,
  arXiv:2503.10988). Take the SI1000 `surface_code_X` circuit with d = 9 and p = 0.001 from
  `testdata/surfacecodes`. The counts are in `benchmarking/sparsify_errors`.

The authors' correlated matching is not public, so PyMatching's stands in for it.
"""

import math
import sys
from pathlib import Path
from typing import NamedTuple

import sinter
import stim
from matplotlib.figure import Figure
from scipy.stats import gamma

from _measure import analyzed, show, timed
from failfast.report._style import BLACK, GREY, PURPLE

PRECISION, TIMED_SECONDS = 0.2, 2
SPANS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}


class Row(NamedTuple):
    file: str
    label: str
    decoder: str
    errors: int
    shots: int


ROWS = (
    # superdense_color_code_X, 9 and 11, 0.0001
    Row("colour9.stim", "colour code, d = 9\nChromobius", "chromobius", 127, 10**8),
    Row("colour11.stim", "colour code, d = 11\nChromobius", "chromobius", 10, 10**8),
    # midout_color_code_X, 11, 0.0001
    Row("midout11.stim", "middle-out colour code, d = 11\nChromobius", "chromobius", 88, 10**8),
    # surface_code_X, 11 and 13, 0.001
    Row(
        "surface11.stim", "surface code, d = 11\ncorrelated", "correlated-matching", 104, 19 * 10**7
    ),
    Row("surface13.stim", "surface code, d = 13\nmatching", "matching", 89, 2 * 10**8),
    Row("cnot11.stim", "CNOT, d = 11\ncorrelated", "correlated-matching", 611, 10**9),
    Row("surface9_si1000.stim", "surface code, d = 9\nTesseract", "tesseract", 109, 10_843_791),
)


def compiled(decoder, circuit):
    """As sinter would run it."""
    if decoder == "chromobius":
        from chromobius import sinter_decoders as offered
    elif decoder == "tesseract":
        from tesseract_decoder import make_tesseract_sinter_decoders_dict as offered
    else:
        name = "pymatching" if decoder == "matching" else "pymatching-correlated"
        model = circuit.detector_error_model(decompose_errors=True)
        return sinter.BUILT_IN_DECODERS[name].compile_decoder_for_dem(dem=model)
    return offered()[decoder].compile_decoder_for_dem(dem=circuit.detector_error_model())


def shot_seconds(row, circuit):
    decoder, sampler = compiled(row.decoder, circuit), circuit.compile_detector_sampler(seed=0)

    def decode(shots):
        events = sampler.sample(shots, bit_packed=True)
        decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)

    shots = 8
    while (seconds := timed(decode, shots)[1]) < TIMED_SECONDS:
        shots *= 2
    return seconds / shots


def measure(row, path):
    options = ("--decoding", "xyz", "--decoder", row.decoder, "--precision", PRECISION)
    rate, seconds = analyzed(path, *options, "--max-work", 10**5)
    shots = (1.96 / math.log1p(PRECISION)) ** 2 * row.shots / row.errors
    direct = shots * shot_seconds(row, stim.Circuit.from_file(path))
    published = f"published {row.errors / row.shots:.3g}; {direct:.3g} core-seconds"
    show(f"  speed on {row.file}", direct / seconds, "Stim and the same decoder", published)
    return rate, seconds, direct


def draw(found):
    figure = Figure(figsize=(9, 1.4 + 0.55 * len(found)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    theirs, ours = {"color": BLACK, "marker": "o"}, {"color": PURPLE, "marker": "D"}
    for place, (row, (rate, seconds, direct)) in enumerate(found.items()):
        low, high = gamma.ppf([0.025, 0.975], [row.errors, row.errors + 1]) / row.shots
        left.plot([low, row.errors / row.shots, high], [place - 0.15] * 3, markevery=[1], **theirs)
        own = [rate[key] for key in ("low", "rate", "high")]
        left.plot(own, [place + 0.15] * 3, markevery=[1], **ours)
        right.plot([seconds, direct], [place] * 2, color=GREY, alpha=0.5)
        right.plot(direct, place, **theirs)
        right.plot(seconds, place, **ours)
        times = f"{float(f'{direct / seconds:.2g}'):,.0f}×"
        right.text(math.sqrt(seconds * direct), place - 0.08, times, ha="center", va="bottom")
    left.set(xscale="log", xlabel="logical error rate per shot, with its 95% interval")
    left.set(yticks=range(len(found)), ylim=(len(found) - 0.5, -0.6))
    left.set_yticklabels([row.label for row in found])
    right.set(xscale="log", xlabel="time on one core to an interval within 20%")
    right.set_xticks([*SPANS.values()], [*SPANS])
    right.minorticks_off()
    labels = ["direct sampling: the published count, and its projected time here", "failfast"]
    figure.legend(left.lines[:2], labels, loc="outside upper center", ncols=2, frameon=False)
    for ax in (left, right):
        ax.grid(axis="x", color=GREY, alpha=0.2)
        ax.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    folder, *pictures = map(Path, sys.argv[1:] or ["circuits"])
    found = {row: measure(row, folder / row.file) for row in ROWS if (folder / row.file).exists()}
    if not found:
        print(f"{folder} holds none of the circuits.\n\n{__doc__}")
    for path in pictures if found else ():
        draw(found).savefig(path, dpi=130)
