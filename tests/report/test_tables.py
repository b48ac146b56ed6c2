import csv
import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import xarray

from exact import exact_rate, exact_spectrum
from failfast.core._numbers import count, number, percent, setting
from failfast.decoders._matching import Matching
from failfast.records import COLUMNS, TABLES, rows_of, table_of
from failfast.report._family_tables import distances_table, families_table
from failfast.report._names import STUDY_TABLES
from failfast.report._summaries import minweight_cells
from failfast.report._table import latex, write_csv
from failfast.store import open_results
from failfast.study import write_store


def rows(result, name):
    return rows_of(result.table(name))


def kept(system, p):
    """The first detector stays quiet if the first two columns agree."""
    a, b = system.column_probabilities(p)[:2]
    return a * b + (1 - a) * (1 - b) if system.postselected.size else 1


def holds(value, row, truth):
    """Within twice the 95% interval, since dozens of rows are tested."""
    return row["low"] ** 2 / value <= truth <= row["high"] ** 2 / value


@pytest.fixture(params=["result", "postselected"])
def each(request):
    return request.getfixturevalue(request.param)


def test_rates_hold_the_exact_rate_and_bounds_lie_under_it(each):
    system, table = each.system, rows(each, "answer") + rows(each, "rates")
    assert {row["technique"] for row in table} >= {"direct", "fit", "splitting", "onset"}
    for row in table:
        truth = exact_rate(system, Matching(system), row["p"]) / kept(system, row["p"])
        if "bound" in row["kind"] and row["technique"] != "direct":
            assert row["rate"] <= truth
        else:
            assert holds(row["rate"], row, truth), row


def test_the_decoders_own_bound_is_the_whole_rate_at_low_p(result):
    truth = exact_rate(result.system, Matching(result.system), 1e-4)
    (row,) = (
        r for r in rows(result, "rates") if (r["p"], r["technique"]) == (1e-4, "decoder onset")
    )
    assert row["rate"] == pytest.approx(truth, rel=1e-3, abs=0)


def test_every_spectrum_is_the_fraction_of_all_sets(each):
    truth = exact_spectrum(each.system, Matching(each.system))
    for row in rows(each, "spectrum"):
        if row["technique"] == "onset":
            assert row["fraction"] <= truth[row["weight"]] * (1 + 1e-9)
        elif 4 <= row["weight"] <= 6:
            assert holds(row["fraction"], row, truth[row["weight"]]), row


def test_rounds_that_fail_independently_give_back_the_rate_per_shot(result, changed):
    for row in rows(changed(result, fit=None), "rates"):
        x = row["per_round"]
        assert 3 * x * (1 - x) ** 2 + x**3 == pytest.approx(row["rate"], rel=1e-9, abs=0)
    for row in (row for row in rows(result, "rates") if row["technique"] == "fit"):
        assert row["per_round"] == result.fit.rate_per_round(row["p"]).value


def test_discard_rates_are_exact(postselected):
    for row in rows(postselected, "answer"):
        assert row["discard_rate"] == pytest.approx(1 - kept(postselected.system, row["p"]))
        assert math.isnan(row["per_round"])


def test_a_bound_alone_has_no_upper_end(result, changed):
    for row in rows(changed(result, counts=None, fit=None, splitting=None), "answer"):
        assert (row["kind"], row["verdict"]) == ("lower bound", "unconfirmed")
        assert math.isnan(row["high"])


def test_tables_survive_the_store_and_ignore_timing(result, changed, tmp_path):
    huge = changed(result, onset=replace(result.onset, restrictions=10**30 + 1))
    write_store(tmp_path, [huge])
    stored = xarray.open_zarr(tmp_path / "results.zarr", group="even/minweight", consolidated=False)
    assert stored.attrs["restrictions"] == [str(10**30 + 1)]
    again = replace(open_results(tmp_path)["even"], core_seconds={})
    for name in COLUMNS:
        assert repr(rows(again, name)) == repr(rows(huge, name))


def test_the_manual_lists_every_table_with_its_columns(result):
    manual = (Path(__file__).parents[2] / "docs" / "output.md").read_text(encoding="utf-8")
    manual = manual.partition("## Tables")[2]
    listed = dict(re.findall(r"^\| `(\w+)` \|[^|]*\| (.*) \|$", manual, re.MULTILINE))
    assert set(listed) - set(STUDY_TABLES) == set(TABLES)
    for name, table in ("families", families_table), ("distances", distances_table):
        assert re.findall(r"`(\w+)`", listed[name]) == list(table([]))
    for name in TABLES:
        assert re.findall(r"`(\w+)`", listed[name]) == list(result.table(name))


def test_counts_that_are_not_exact_are_marked(result):
    (row,) = rows(result, "minweight")
    assert minweight_cells(row)["logicals, expanded"] == f"{math.prod([4, 5, 6] * 2):,}"
    assert not re.search("[≥≤±]", "".join(minweight_cells(row).values()))
    row |= {"distance_low": 4.0, "complete": False, "kind": "estimated lower bound"}
    cells = minweight_cells(row | {"fails": "12345", "fails_error": 120.0})
    assert (cells["distance"], cells["onset weight"]) == ("4 to 6", "≤ 3")
    assert (cells["logicals, compressed"], cells["optimal fails"]) == ("≥ 1", "≥ 1.23×10⁴ ± 120")


def test_csv_keeps_numbers_whole_and_text_inert(tmp_path):
    names = ["=1+1", " @SUM(A1)", "-2", '\tx,"y"\nz', "plain-é"]
    table = table_of(
        {"name": str, "x": float}, zip(names, [0.1 + 0.2, -1, None, 1e-300, 3], strict=True)
    )
    write_csv(tmp_path / "t.csv", table)
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        _, *cells = csv.reader(file)
    assert [name for name, _ in cells] == [*(f"'{name}" for name in names[:4]), "plain-é"]
    assert [x for _, x in cells] == ["0.30000000000000004", "-1", "", "1e-300", "3"]


def test_latex_escapes_text_and_sets_numbers():
    assert latex("\\input{x}_$&\n\n%") == r"\textbackslash{}input\{x\}\_\$\& \%"
    assert latex(1.234e-12) == r"$1.23 \times 10^{-12}$"
    assert latex("≥ 1.2×10⁻¹²") == r"$\geq$ 1.2$\times$10$^{-12}$"


def test_numbers_are_rounded_without_misleading():
    assert [number(x) for x in (9.996e-4, 0.5, 0.0)] == ["1.00×10⁻³", "0.500", "0"]
    assert [setting(x) for x in (1e-4, 2.5e-5, 0.01, 1.1e-3)] == [
        "10⁻⁴",
        "2.5×10⁻⁵",
        "0.01",
        "1.1×10⁻³",
    ]
    assert [percent(x) for x in (1e-9, 0.99999, 1.0)] == ["under 0.01%", "99.99%", "100%"]
    assert count(str(3 * 10**30)) == "3.000×10³⁰"


def test_tables_and_the_plot_functions_import_no_matplotlib():
    code = "import sys, failfast.report._outputs, failfast.report._plot; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"matplotlib" not in modules
