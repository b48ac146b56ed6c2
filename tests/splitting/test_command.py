import pytest


@pytest.mark.parametrize("moves", ["mixed", "flip"])
def test_json_has_the_contracts_keys_and_honours_the_total(cli, moves):
    options = ["--seeds", 4, "--repeats", 2, "--moves", moves, "--max-decodes", 20_000, "--json"]
    result = cli("split", "rs3-circuit", "--p", 1e-3, "--p", 1e-5, "--start", 0.006, *options).json
    assert [row["p"] for row in result["rates"]] == [1e-3, 1e-5]
    assert all(0 < row["low"] < row["rate"] < row["high"] for row in result["rates"])
    assert 0 < result["decodes"] <= 20_000
    assert result["converged"] is (not result["problems"])
    assert result["lightest_weight"] == result["spectrum"][0]["weight"] == 2


def test_text_shows_a_lightest_failure_and_what_to_raise(cli):
    result = cli("split", "rs3-circuit", "--p", 1e-4, "--seeds", 2, "--max-decodes", 4000)
    assert result.code == 0
    assert result.out.count("flips D") == 2
    assert "Raise seeds" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--p", 0], "above 0"), (["--p", "nan"], "above 0"), (["--max-decodes", 10], "too few")],
)
def test_bad_input_exits_with_one_line(cli, arguments, message):
    result = cli("split", "rs3-circuit", *arguments)
    assert result.code == 2
    assert message in result.err.splitlines()[-1]
