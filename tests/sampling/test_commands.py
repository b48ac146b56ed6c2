import pytest

from failfast import InputError, read_counts


def test_sample_gives_points_in_the_order_asked(cli):
    places = ("--weight", 5, "--weight", 1, "--p", 0.1)
    points = cli("sample", "rt4-bitflip", *places, "--shots", 3000, "--json").json["points"]
    assert [(pt.get("weight"), pt.get("p"), pt["shots"]) for pt in points] == [
        (5, None, 3000),
        (1, None, 3000),
        (None, 0.1, 3000),
    ]
    assert points[0]["errors"] > points[2]["errors"] > points[1]["errors"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [(), ("--sinter",)])
def test_fit_reads_what_a_planned_sample_wrote(cli, tmp_path, options):
    path = tmp_path / "counts.csv"
    plan = ("--shots", 40_000, "--target", 1e-6, "--out", path, *options)
    sampled = cli("sample", "ut5-bitflip", *plan, "--json").json
    fitted = cli("fit", path, "--p", 1e-6, "--compare", "--json").json
    assert fitted["rates"] == sampled["rates"]
    # Three faults on any of the ten straight loops of five edges fail, and nothing else does.
    rate, exact = fitted["rates"][0], 100 * 1e-6**3
    assert rate["low"] < exact < rate["high"]
    assert rate["rate"] == pytest.approx(exact, rel=0.3, abs=0)
    assert fitted["comparisons"][0]["lower_bound"] < exact


def test_fit_prints_a_group_with_its_warnings(cli, shared):
    sizes = ("--faults", 400117, "--observables", 24, "--divisor", 15)
    result = cli("fit", shared / "y1-spectrum.csv", *sizes, "--group", "outcome", "--ansatz", 2)
    assert result.code == 0
    assert "2-parameter ansatz" in result.out
    assert "Poor fit" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sample", "rt4-bitflip", "--weight", 17), "faults, 16"),
        (("sample", "rt4-bitflip", "--weight", -1), "negative"),
        (("sample", "rt4-bitflip", "--p", 0.7), "at most 0.5"),
        (("sample", "rt4-bitflip", "--p", "nan"), "above 0"),
        (("sample", "rt4-bitflip", "--p", 0.1, "--budget", 5), "--target"),
        (("sample", "rt4-bitflip", "--max-errors", 5), "needs --weight"),
        (("sample", "rt4-bitflip", "--precision", 0.1), "needs the error rates"),
        (("sample", "rt4-bitflip", "--budget", -1), "positive"),
        (("sample", "rt4-bitflip", "--out", "."), "is a directory"),
        (("fit", "missing.csv"), "cannot read"),
    ],
)
def test_bad_input_exits_with_its_cause(cli, arguments, message):
    result = cli(*arguments)
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize("options", [("--weight", 3, "--shots", 100), ("--shots", 2000)])
def test_files_that_hold_the_same_shots_are_not_added(cli, tmp_path, options):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    for path, seed in zip(paths, (0, 0, 1), strict=True):
        assert cli("sample", "rt4-bitflip", *options, "--seed", seed, "--out", path).code == 0
    first, same, other = map(read_counts, paths)
    assert (first + other).shots == first.shots + other.shots
    with pytest.raises(InputError, match="same shots"):
        first + same
    joined = tmp_path / "joined.csv"
    joined.write_text(paths[0].read_text() + paths[2].read_text().split("\n", 1)[1])
    assert read_counts(joined).shots == first.shots + other.shots
    joined.write_text(paths[0].read_text() + paths[1].read_text().split("\n", 1)[1])
    with pytest.raises(InputError, match="same shots"):
        read_counts(joined)
