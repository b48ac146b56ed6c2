import csv
import itertools
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import flawed
from failfast import FailfastError, Matching, analyze, open_results
from failfast.analysis._tables import conclusions as _conclusions
from failfast.analysis._tables import rows as _rows
from failfast.core._numbers import number
from failfast.records import TABLES
from failfast.report import _figures, _panels, check_report
from failfast.report._figure_data import FigureData
from failfast.report._names import STUDY_TABLES, figure_files, figure_names, table_files
from failfast.report._page import render_page
from failfast.study import write_outputs, write_report, write_store
from failfast.tasks import SerialRunner
from failfast.weakspots import WeakSpotSettings, find_weak_spots
from studies import tiny_study

NAME = '=<script>alert("x")</script> $\\bad{ & 10⁻³'
PARTS = ("counts", "fit", "logicals", "onset", "splitting")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.tags = "", []
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data if self.lasttag != "style" else ""


def page_of(*results):
    errors = []
    page = Page(render_page(results, lambda name: b"", errors))
    assert errors == []
    return page


def files_in(folder):
    files = (path.relative_to(folder) for path in folder.rglob("[!.]*") if path.is_file())
    return {file.as_posix() for file in files if file.parts[0] != "results.zarr"}


@pytest.fixture(scope="module")
def folder(result, postselected, changed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_outputs(folder, [result, replace(changed(postselected, splitting=None), name=NAME)])
    return folder


@pytest.mark.slow
def test_exactly_the_files_that_the_workflow_expects_are_written(folder):
    figures = figure_names([("even", True, False), ("script-alert-x-script-bad-103", False, False)])
    expected = itertools.chain(
        ["report.html"], *map(table_files, TABLES + STUDY_TABLES), *map(figure_files, figures)
    )
    assert files_in(folder) == set(expected)
    assert (folder / "figures/rates-even.pdf").read_bytes().startswith(b"%PDF")


def test_the_main_figure_has_all_four_layers(folder, result):
    with (folder / "figures/rates-even.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    layers = {row["series"].split()[0] for row in rows}
    assert layers == {"direct", "fit", "splitting", "onset"}
    for row in (row for row in rows if row["series"] == "splitting"):
        assert float(row["rate"]) == result.splitting.rate(float(row["p"])).value


def test_the_page_needs_nothing_else_and_names_stay_text(folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    links = [value for _, tag in page.tags for key, value in tag.items() if key in ("src", "href")]
    assert sum(link.startswith("data:image/png;base64,iVBOR") for link in links) == 7
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "script" not in dict(page.tags)
    assert NAME.removesuffix("⁻³") in page.text
    assert "\n\"'=<script>" in (folder / "tables/answer.csv").read_text(encoding="utf-8")
    assert "\\bad" not in (folder / "tables/answer.tex").read_text(encoding="utf-8")


def test_the_page_opens_with_the_answer(result, changed):
    search = SerialRunner(result.system, Matching(result.system)), WeakSpotSettings(), 0
    result = changed(result, weak_spots=find_weak_spots(*search))
    opening = page_of(result).text.partition("What each technique gives")[0]
    for rate in result.table("answer")["rate"]:
        assert number(rate).partition("×")[0] in opening
    assert "The rate is confirmed" in opening
    assert "unfinished" not in opening


def test_trouble_is_said_at_the_top(result, changed):
    splitting = replace(result.splitting, problems=("the seeds scatter. Raise max_decodes.",))
    troubled = replace(
        changed(result, splitting=splitting), unfinished=("Stage chain: 1 of 9 jobs are done.",)
    )
    opening, _, rest = page_of(troubled).text.partition("What each technique gives")
    assert opening.index("This run is unfinished") < opening.index("Splitting has not converged")
    assert "confirmed at every p" not in opening
    assert "Raise max_decodes" in rest


def test_chains_that_read_low_are_called_out(result, changed):
    low = replace(result.splitting, log_levels=result.splitting.log_levels - 2)
    assert "The techniques disagree" in page_of(changed(result, splitting=low)).text


@pytest.mark.parametrize(
    "kept",
    [
        (),
        ("logicals", "onset"),
        *(
            pytest.param((part,), marks=pytest.mark.slow)
            for part in ("counts", "logicals", "splitting")
        ),
    ],
)
def test_any_part_may_be_missing(result, kept, changed, tmp_path):
    write_outputs(tmp_path, [changed(result, **{part: None for part in PARTS if part not in kept})])
    check_report(tmp_path)
    text = Page((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert "The rate is not confirmed" in text
    assert not {"nan", "None"} & set(text.split())


def test_the_command_writes_only_what_it_is_asked_for(cli, result, tmp_path, monkeypatch):
    tiny_study(tmp_path).write(tmp_path / "study.json")
    monkeypatch.setenv("FAILFAST_STUDY", str(tmp_path / "study.json"))
    write_store(tmp_path, [result])
    before, wanted = files_in(tmp_path), table_files("answer") + figure_files("spectrum-even")
    assert not cli("draw", *(tmp_path / file for file in wanted)).code
    assert files_in(tmp_path) - before == set(wanted)
    refused = cli("draw", tmp_path / "tables/anser.csv")
    assert refused.code == 2
    assert "answer" in refused.err


@pytest.mark.slow
def test_a_table_or_figure_that_fails_is_named_and_the_rest_is_written(
    result, changed, tmp_path, monkeypatch
):
    def broken(*_):
        raise OverflowError("too large")

    monkeypatch.setitem(_rows.TECHNIQUE_ROWS, "overlap", broken)
    monkeypatch.setattr(_panels, "draw_spectra", broken)
    write_outputs(tmp_path, [changed(result)])
    with pytest.raises(FailfastError, match=r"(?s)table overlap of even: Overflow.*spectrum-even"):
        check_report(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "Could not make the figure spectrum-even" in page
    assert "The lightest failures found" in page
    assert len((tmp_path / "tables/levels.csv").read_text().splitlines()) > 5
    assert open_results(tmp_path)["even"].answer(1e-4).value == result.answer(1e-4).value


@pytest.mark.slow
def test_the_report_names_a_burst_and_takes_counts_past_63_bits(tmp_path):
    result = analyze(flawed.burst(), 1e-5, out=tmp_path, workers=1, progress=False)
    check_report(tmp_path)
    shots = [point.shots for point in result.counts.enumerated]
    assert max(shots) > 2**63
    assert f",{max(shots)}," in (tmp_path / "tables/samples.csv").read_text()
    assert open_results(tmp_path)["circuit"].counts == result.counts
    found = result.tables.rows("dominant")[0]
    # 15 × 1e-6 p³ from the burst meets 6 p⁵ + 456 p⁶ without it at p = 1.5e-3.
    assert (found["weight"], found["share"]) == (3, pytest.approx(1, abs=0.05))
    assert found["takes_over"] == pytest.approx(1.5e-3, rel=0.2)
    page = (tmp_path / "report.html").read_text()
    assert "The dominant failure has 3 faults" in page
    assert "X0*X1*X2*X3*X4 from E(1e-09)" in page


@pytest.mark.slow
def test_the_takeover_follows_the_measured_rates_and_a_false_bound_is_not_drawn(shared):
    source = shared / "cases" / "surface_burst.stim"
    result = analyze(source, [1e-5, 1e-4], workers=1, progress=False)
    # The pairs give 0.1 p², and the rest 2000 p³ by the independent rate of 3.05e-9 at 1e-4.
    assert result.tables.at("dominant", 1e-5)["takes_over"] == pytest.approx(5e-5, rel=0.35)
    assert result.onset.conditional
    assert not len(FigureData.of(result).rate_layers().onset)


def test_past_the_deadline_the_numbers_are_kept_and_what_is_missing_is_said(
    result, changed, tmp_path
):
    write_store(tmp_path, [changed(result)], deadline=0)
    write_report(tmp_path, deadline=0)
    check_report(tmp_path)
    assert open_results(tmp_path)["even"].answer(1e-4) == result.answer(1e-4)
    text = Page((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert number(result.answer(1e-4).value).partition("×")[0] in text
    assert "Time ran out before these tables: witness" in text
    assert "the run ended before this figure was drawn" in text
    assert not (tmp_path / "figures").exists()


def test_a_write_that_is_stopped_in_a_costly_table_has_stored_the_answers(
    result, changed, tmp_path, monkeypatch
):
    def stopped(*_):
        raise KeyboardInterrupt

    monkeypatch.setitem(_conclusions._JOINT_ROWS, "sensitivity", stopped)
    with pytest.raises(KeyboardInterrupt):
        write_store(tmp_path, [changed(result)], deadline=1e99)
    assert open_results(tmp_path)["even"].answer(1e-2) == result.answer(1e-2)


@pytest.mark.slow
def test_a_figure_is_redrawn_only_if_its_numbers_change_and_never_left_stale(
    folder, result, changed, tmp_path, monkeypatch
):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    drawn, draw = [], _figures.OF_ONE_SYSTEM["rates"]
    monkeypatch.setitem(_figures.OF_ONE_SYSTEM, "rates", lambda r: drawn.append(r.name) or draw(r))
    write_report(tmp_path)
    assert drawn == []
    write_store(tmp_path, [replace(changed(result, fit=None), seeds=result.seeds)])
    write_report(tmp_path, deadline=0)
    left = {path.stem for path in (tmp_path / "figures").glob("rates-*")}
    assert left == {"rates-script-alert-x-script-bad-103"}
