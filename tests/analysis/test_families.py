"""Families: Λ, the distance for a target, and the CSV for sinter."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
import sinter
import stim
from matplotlib.figure import Figure

import exact
import failfast
from failfast import Counts, Point
from failfast.analysis import Findings
from failfast.study import expanded, make_study

SYSTEM = exact.repetition(3)


def sampled(distance, rate, rounds=1, failures=10**6, rng=None, system=None, **metadata):
    """A result whose direct samples have this rate."""
    shots = round(failures / rate)
    point = Point(p=0.01, shots=shots, errors=int(rng.poisson(failures)) if rng else failures)
    findings = Findings(
        system=system or replace(SYSTEM, rounds=rounds),
        rates=(0.01,),
        direct=Counts(faults=3, observables=1, points=(point,)),
    )
    return failfast.Result.of(
        findings,
        name=f"d={distance},r={rounds},{metadata}",
        decoder="matching(prior=0.01)",
        metadata={"d": distance, "q": 2 * distance**2 - 1, **metadata},
    )


def law(distance):
    return 0.1 / 8 ** ((distance + 1) / 2)


@pytest.mark.parametrize(
    ("target", "distance", "kind"),
    [
        (1e-12, 25, "extrapolated"),
        (1e-6, 11, "interpolated"),
        (4e-6, 9, "measured"),
        (0.1, 5, "measured"),
    ],
)
def test_lambda_and_the_distance_for_a_target(target, distance, kind):
    results = [sampled(d, d * law(d), rounds=d) for d in (13, 5, 9, 7)]
    (family,) = failfast.families(results, target_rate=target)
    assert family.suppression.value == pytest.approx(8, rel=1e-3)
    assert [each.suppression.value for each in family.members[1:]] == pytest.approx(
        [8] * 3, rel=2e-3
    )
    assert (family.target.distance, family.target.kind) == (distance, kind)
    assert family.target.qubits == 2 * distance**2 - 1
    assert family.notes == ()


def test_intervals_hold_lambda_and_the_extrapolated_rate():
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        (family,) = failfast.families(
            [sampled(d, law(d), failures=200, rng=rng) for d in (5, 7, 9, 11)]
        )
        truths = 8, 8, law(family.target.distance)
        estimates = family.suppression, family.members[1].suppression, family.target.reached
        held.append(
            [each.low < truth < each.high for each, truth in zip(estimates, truths, strict=True)]
        )
    assert np.mean(held, axis=0) == pytest.approx([0.955] * 3, abs=0.03)


def test_several_round_counts_take_the_ends_out():
    def per_shot(distance, rounds):
        return (1 - (1 - 2 * law(distance)) ** (rounds + 4)) / 2

    results = [sampled(d, per_shot(d, r), rounds=r) for d in (3, 5) for r in (d, 2 * d, 40 * d)]
    (family,) = failfast.families(results)
    for member in family.members:
        assert member.method == "slope"
        assert member.rate.low < law(member.distance) < member.rate.high < 1.02 * member.rate.low


def test_what_makes_a_family():
    results = [sampled(d, law(d), b=basis, width=d + 1) for d in (3, 5) for basis in "XZ"]
    results += [replace(each, decoder="relay()", name=f"r{each.name}") for each in results[::2]]
    names = [family.name for family in failfast.families([*results, sampled(3, 0.1, b="Y")])]
    assert names == ["b=X,decoder=matching", "b=X,decoder=relay", "b=Z"]
    (above,) = failfast.families([sampled(3, 0.01), sampled(5, 0.02)])
    assert (above.target, above.suppression.high < 1) == (None, True)
    (bent,) = failfast.families([sampled(d, 10.0 ** -math.sqrt(d)) for d in (3, 5, 7, 9)])
    assert "changes with distance" in bent.notes[-1]


def write_repetition(path, distance, rounds, p):
    path.parent.mkdir(exist_ok=True)
    noise = {"before_round_data_depolarization": p, "before_measure_flip_probability": p}
    stim.Circuit.generated(
        "repetition_code:memory", distance=distance, rounds=rounds, **noise
    ).to_file(path)


def test_sources_and_names_in_a_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in "ab":
        for distance in (3, 11):
            write_repetition(tmp_path / folder / f"d={distance},r=2,p=0.01.stim", distance, 2, 0.01)
    write_repetition(tmp_path / "other.stim", 5, 4, 0.01)
    own = {"source": "other.stim", "metadata": {"d": 5, "r": 4}}
    cases = make_study({"systems": ["*/*.stim", own, "rs3..7-circuit"]}).cases
    names = [f"{folder}/d={d},r=2,p=0.01" for folder in "ab" for d in (3, 11)]
    assert [case.name for case in cases] == [
        *names,
        "other",
        "rs3-circuit",
        "rs5-circuit",
        "rs7-circuit",
    ]
    assert cases[2].metadata == {"d": 3, "r": 2, "p": 0.01, "folder": "b"}
    assert [case.system.load().rounds for case in cases[3:5]] == [2, 4]
    assert expanded("bb6..18-bitflip") == ["bb6-bitflip", "bb12-bitflip", "bb18-bitflip"]
    assert expanded("rs5..13..4-circuit") == ["rs5-circuit", "rs9-circuit", "rs13-circuit"]
    for source, words in (("*.dem", "no file matches"), ("rs7..3-circuit", "is empty")):
        with pytest.raises(failfast.InputError, match=words):
            expanded(source)


@pytest.mark.slow
def test_a_folder_of_circuits_is_one_command(cli, tmp_path):
    for distance in (3, 5):
        write_repetition(tmp_path / f"d={distance},r=6,p=0.01.stim", distance, 6, 0.01)
    out = tmp_path / "out"
    run = cli(
        "analyze",
        tmp_path / "*.stim",
        "--target-rate",
        1e-9,
        "--workers",
        1,
        "--out",
        out,
        "--json",
    )
    (family,) = run.json["families"]
    small, large = (each["rates"][0]["per_round"]["value"] for each in run.json["systems"])
    assert (family["p"], family["lambda"]) == (0.01, pytest.approx(small / large))
    assert family["low"] < family["lambda"] < family["high"]
    assert [each["qubits"] for each in family["distances"]] == [5, 9]
    assert family["target"]["qubits"] == 2 * family["target"]["distance"] - 1
    assert family["target"]["kind"] == "extrapolated"
    with (out / "tables/families.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (float(row["lambda"]), float(row["target_rate"])) == (family["lambda"], 1e-9)
    page = (out / "report.html").read_text()
    assert "<h2>Families</h2>" in page
    assert "the slope of the rate against p" in page
    assert len(sinter.read_stats_from_csv_files(out / "tables/sinter.csv")) == 2


def test_sinter_draws_our_rates_and_never_merges_them_with_shots(tmp_path, cli):
    results = [sampled(d, 10.0 ** (-2 * d), failures=100) for d in (3, 7, 11)]
    failfast.write_sinter_csv(results, ours := tmp_path / "ours.csv")
    real = sinter.TaskStats("id", "matching", {"d": 3, "p": 0.01}, shots=10**7, errors=12)
    (theirs := tmp_path / "theirs.csv").write_text(f"{sinter.CSV_HEADER}\n{real.to_csv_line()}\n")
    stats = sinter.read_stats_from_csv_files(ours, theirs)
    assert len(stats) == 4
    ax = Figure().subplots()
    sinter.plot_error_rate(
        ax=ax,
        stats=stats,
        x_func=lambda stat: stat.json_metadata["d"],
        group_func=lambda stat: stat.decoder,
        highlight_max_likelihood_factor=math.exp(1.96**2 / 2),
    )
    (line,) = (each for each in ax.lines if each.get_label() == "matching (failfast estimate)")
    answers = [result.answer() for result in results]
    assert line.get_ydata() == pytest.approx([each.value for each in answers], rel=1e-6, abs=0)
    band = ax.collections[-1].get_paths()[0].vertices
    for distance, answer in zip((3, 7, 11), answers, strict=True):
        ends = band[band[:, 0] == distance, 1]
        assert (ends.min(), ends.max()) == pytest.approx((answer.low, answer.high), rel=0.03, abs=0)
    assert "cannot be used as shots" in cli("fit", ours, "--faults", 3).err


def test_models_whose_names_give_other_rates_are_kept_apart(tmp_path):
    """Each is taken to be at p = 0.5, so 0.01 stands for a fiftieth of the p in its name."""
    model = replace(SYSTEM, p_ref=0.5, rounds=1)
    named = [(3, 0.1), (5, 0.1), (7, 0.3)]
    results = [sampled(d, law(d), p=p, system=model) for d, p in named]
    (family,) = failfast.families(results)
    assert [member.distance for member in family.members] == [3, 5]
    failfast.write_sinter_csv(results, tmp_path / "ours.csv")
    stats = sinter.read_stats_from_csv_files(tmp_path / "ours.csv")
    assert sorted(each.json_metadata["p"] for each in stats) == [0.002, 0.002, 0.006]


def test_lambda_compares_only_codes_under_one_decoder():
    smallest = replace(sampled(3, law(3) / 10), decoder="lookup(prior=0.01)")
    (family,) = failfast.families([smallest, sampled(5, law(5)), sampled(7, law(7))])
    assert family.suppression.value == pytest.approx(8, rel=1e-3)
    assert [each.suppression is None for each in family.members] == [True, True, False]
    assert f"another decoder: {smallest.name}." in " ".join(family.notes)
