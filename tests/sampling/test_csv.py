import contextlib
import warnings

import numpy as np
import pytest
import sinter
from hypothesis import given, settings
from hypothesis import strategies as st

from failfast.core._counts import Counts, Point
from failfast.core._errors import InputError
from failfast.sampling._csv import read_counts, write_counts

SIZES = {"faults": 500, "observables": 1, "divisor": 1}
CLEAN = "weight,p,shots,errors\n5,,1200000,31\n9,,1000,40\n,0.015,2500,7\n"
POINTS = (
    Point(weight=5, shots=1_200_000, errors=31),
    Point(weight=9, shots=1000, errors=40),
    Point(p=0.015, shots=2500, errors=7),
)
GROUPS = {"=Memory A": 2, "outcome": 1, "both": 0}
RICH = Counts(
    faults=10**9,
    observables=3,
    divisor=1 / 0.07,
    points=(
        Point(weight=4, shots=90, errors=3, invalid=1, discards=5, group_errors=GROUPS),
        Point(p=1e-5, shots=10**14 + 1, errors=4, group_errors=GROUPS),
    ),
    enumerated=(Point(weight=3, shots=10**26 + 1, errors=10**20, group_errors=GROUPS),),
    rounds=7,
    group_sizes={"=Memory A": 2, "outcome": 1},
    system_key="abc",
    decoder_key="relay(legs=5, prior=0.001)",
)


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "counts.csv").write_bytes(text.encode(encoding))
        return read_counts(tmp_path / "counts.csv", **SIZES | options)

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "März, 1;;;\n\nWeight;P;SHOTS; Errors\n5;;1.200.000;31\n;;;\n9;;1.000;40\n;0,015;2500;7",
        'sep=,\nW,p,Trials,Failures,\n5.0,,1.2E+06,31,\n9,,"1,000",40\n,1.5%,2500,7\nTotal,,9,9\n',
        CLEAN.replace("1000,40", "400,10\n# more\nweight,p,shots,errors\n9,,600,30"),
    ],
)
def test_tables_read_alike_however_they_were_saved(read, text, encoding):
    assert read(text, encoding).points == POINTS


@pytest.mark.parametrize("as_sinter", [False, True])
def test_counts_survive_a_round_trip(tmp_path, as_sinter):
    write_counts(RICH, tmp_path / "counts.csv", sinter=as_sinter)
    assert read_counts(tmp_path / "counts.csv") == RICH


def test_sinter_reads_our_file(tmp_path):
    write_counts(RICH, tmp_path / "counts.csv", sinter=True)
    stats = sinter.read_stats_from_csv_files(tmp_path / "counts.csv")
    assert len(stats) == 3
    row = next(stat for stat in stats if stat.json_metadata.get("weight") == 4)
    assert (row.shots, row.errors, row.discards, row.custom_counts["invalid"]) == (90, 3, 5, 1)


@pytest.mark.filterwarnings("ignore:Ignoring the columns d")
def test_we_read_one_experiment_of_sinters_file(read):
    rows = [
        sinter.TaskStats(f"{d}{p}", "pymatching", {"d": d, "p": p}, 1000, d, 2).to_csv_line()
        for d, p in [(3, 0.01), (5, 0.01), (5, 0.02), (5, 0.01), (3, 0.03)]
    ]
    text = "\n".join([sinter.CSV_HEADER, *rows])
    with pytest.raises(InputError, match="--select d=VALUE"):
        read(text)
    assert read(text, select={"d": 5}).points == (
        Point(p=0.01, shots=2000, errors=10, discards=4),
        Point(p=0.02, shots=1000, errors=5, discards=2),
    )
    with pytest.raises(InputError, match="--select d=VALUE"):
        read("\n".join([sinter.CSV_HEADER, *rows[2:]]))


def test_what_is_assumed_or_ignored_is_said(read):
    with pytest.warns(UserWarning, match="divisor as 1"):
        read(CLEAN, divisor=None)
    with pytest.warns(UserWarning, match="Ignoring the columns remark"):
        read("weight,shots,errors,remark\n3,10,1,fine\n4,10,2,good")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("weight,shots,errors\n", "no rows"),
        ("shots,errors\n5,1", "line 2: a point needs either a weight"),
        ("weight,shots,errors\n3,5,6", "line 2: weight 3: 6 errors in only 5"),
        ("weight,shots,errors\n3,5,-1", "negative"),
        ("weight,shots,errors\n3,5", "errors is missing"),
        ("weight,shots,errors\n3,5,1,2", "more cells"),
        ("weight,shots,errors\n3,5.5,1", "'5.5' is not a whole number"),
        ("weight;shots;errors\n3;5.000;1", "could be 5 or 5000"),
        ("weight,shots,errors\n501,5,1", "above the number of faults"),
        ("p,shots,errors\n#DIV/0!,5,1", "not a number"),
        ("p,shots,errors\nnan,5,1", "not a number"),
        ("weight,shots,trials,errors\n3,5,5,1", "two columns"),
        ("weight,shots,errors,faults\n3,5,1,400", "the file says 400"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@settings(max_examples=250)
@given(st.booleans(), st.integers(0, 10**6), st.text('0159e-.,;"{}[]:\n x\0', max_size=4))
def test_a_damaged_file_gives_counts_or_one_line(tmp_path_factory, as_sinter, seed, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.unlink(missing_ok=True)
    write_counts(RICH, path, sinter=as_sinter)
    text, rng = path.read_text(), np.random.default_rng(seed)
    start = rng.integers(len(text))
    path.write_text(text[:start] + junk + text[start + rng.integers(6) :])
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        assert read_counts(path).shots >= 0


def test_rows_of_one_weight_under_two_priors_are_not_added(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("weight,p,shots,errors\n5,0.001,100,1\n5,0.01,100,9\n9,0.001,100,30\n")
    with pytest.raises(InputError, match="the rows differ in p"):
        read_counts(path, **SIZES)
    chosen = read_counts(path, **SIZES, select={"p": "0.001"})
    assert [(point.weight, point.errors) for point in chosen.points] == [(5, 1), (9, 30)]
