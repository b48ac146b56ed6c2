"""The workflow itself, in a study folder, with a third-party decoder."""

import re
import shutil
from collections import Counter

import numpy as np
import pytest
import xarray
import yaml

import failfast
from exact import failing_patterns
from failfast.study._bundle import init_study
from failfast.study._config import overlay
from studies import INLINE, TINY, run

pytestmark = pytest.mark.xdist_group("snakemake")

SYSTEM = {"source": "model.dem", "p_ref": 0.01, "name": "Zoë's <b>code</b>; $(x)"}
CONFIG = TINY | INLINE | {"systems": [SYSTEM], "decoder": "plugins:lookup"}
MODEL = "error(0.01) D0 L0\nerror(0.02) D0 D1\nerror(0.01) D1 D2\nerror(0.03) D2\n"
SAMPLING = {"plan_sampling": 1, "sample_shard": 2, "merge_counts": 1, "fit_spectrum": 1}
SPLITTING = {"plan_ladder": 1, "run_chain": 2, "merge_chains": 1, "fit_spectrum": 1}
SEARCH = {"bound_distance": 1, "search_batch": 2, "merge_logicals": 1, "count_onset": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "mon étude"
    init_study(folder)
    (folder / "model.dem").write_text(MODEL)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(CONFIG), encoding="utf-16")
    (folder / "output.txt").write_text(run(folder, "snakemake", "--cores", 2))
    return folder


def planned(folder, changes, *targets):
    """The rules that would run, without those that draw the outputs, and whether those would."""
    (folder / "changed.yaml").write_text(yaml.safe_dump(overlay(CONFIG, changes)))
    output = run(folder, "snakemake", "-n", "--configfile", "changed.yaml", "--", *targets)
    rules = Counter(re.findall(r"^(?:local)?rule (\S+):$", output, re.MULTILINE))
    costly = {name for stage in (SAMPLING, SPLITTING, SEARCH) for name in stage} | {"build_system"}
    return {name: count for name, count in rules.items() if name in costly}, "results" in rules


@pytest.mark.slow
def test_a_third_party_decoder_goes_through_the_whole_workflow(folder):
    (result,) = failfast.open_results(folder / "results").values()
    failing = failing_patterns(
        result.system, failfast.SinterDecoder(result.system, "plugins:lookup")
    )
    chances = result.system.column_probabilities(1e-4)
    assert sorted(chances) == pytest.approx([1e-4, 1e-4, 2e-4, 3e-4], rel=1e-9)
    truth = np.where(failing, chances, 1 - chances).prod(axis=1).sum()
    assert result.name == SYSTEM["name"]
    fitted = result.fit.rate(1e-4)
    assert fitted.value == pytest.approx(truth, rel=2e-3)
    assert fitted.low <= truth <= fitted.high < 1.1 * fitted.low
    assert result.splitting.rate(1e-4).low <= truth <= result.splitting.rate(1e-4).high
    assert (result.logicals.distance_low, result.logicals.complete) == (4, True)
    report = (folder / "results/report.html").read_text()
    assert "&lt;b&gt;code" in report
    assert "<b>code" not in report


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "jobs"),
    [
        ({"fit": {"ansatz": 2}}, {"fit_spectrum": 1}),
        ({"sampling": {"shards": 5}}, {"sample_shard": 3, "merge_counts": 1, "fit_spectrum": 1}),
        (
            {"splitting": {"seeds": 3, "repeats": 2}},
            {"run_chain": 4, "merge_chains": 1, "fit_spectrum": 1},
        ),
        ({"decoder": "matching"}, SAMPLING | SPLITTING | {"count_onset": 1}),
        ({"decoder_options": {"prior": 0.02}}, SAMPLING | SPLITTING | {"count_onset": 1}),
    ],
    ids=["fit", "shards", "chains", "decoder", "prior"],
)
def test_a_change_reruns_only_what_depends_on_it(folder, changes, jobs):
    assert planned(folder, changes) == (jobs, True)


def test_the_forecast_counts_the_jobs_that_run_and_one_of_them_draws(folder):
    output = (folder / "output.txt").read_text()
    finished = re.findall(r"^Finished jobid: \d+ \(Rule: (\S+)\)", output, re.MULTILINE)
    assert f"This run has {len(finished)} jobs" in output
    assert finished[-3:] == ["results", "draw_all", "everything"]


def test_every_log_says_something_and_no_checkpoint_is_left(folder):
    logs = list(folder.glob("results/logs/**/*.log"))
    assert len(logs) > 10
    assert [log for log in logs if not log.read_text().strip()] == []
    assert not (folder / "results/checkpoints").exists()


@pytest.mark.slow
def test_the_rules_pass_the_linter_and_snakemakes_report_holds_the_results(folder):
    assert "good condition" in run(folder, "snakemake", "--lint")
    output = run(folder, "snakemake", "--report", "run.html")
    assert all(f"Adding {name}" in output for name in ("report.html", "answer.csv"))


@pytest.mark.filterwarnings("error")
def test_xarray_opens_the_results_without_a_warning(folder):
    tree = xarray.open_datatree(folder / "results/results.zarr", engine="zarr", consolidated=False)
    assert len(tree.children) == 1


@pytest.mark.slow
def test_a_rate_between_the_others_only_gathers_the_results_again(folder):
    assert planned(folder, {"rates": [1e-2, 1e-3, 1e-4]}) == ({}, True)


@pytest.mark.slow
def test_settings_of_execution_rerun_nothing(folder):
    execution = {"backend": "job", "workers": 2, "minutes": 5}
    assert planned(folder, {"execution": execution}) == ({}, False)


@pytest.mark.slow
def test_a_changed_file_reruns_everything(folder):
    (folder / "model.dem").write_text(MODEL.replace("0.03", "0.04"))
    try:
        assert planned(folder, {}) == (SAMPLING | SPLITTING | SEARCH | {"build_system": 1}, True)
    finally:
        (folder / "model.dem").write_text(MODEL)


@pytest.mark.slow
def test_named_targets_build_just_their_part(folder):
    two = {"systems": ["rt4-bitflip", "ut3-bitflip"]}
    both = {name: 2 * count for name, count in SEARCH.items()} | {"build_system": 2}
    chains = {"plan_ladder": 1, "run_chain": 2, "merge_chains": 1}
    assert planned(folder, two, "onset", "split-ut3-bitflip") == (both | chains, False)
    whole = SAMPLING | SPLITTING | SEARCH | {"build_system": 1}
    assert planned(folder, two, "rt4-bitflip") == (whole, False)


@pytest.mark.slow
def test_one_table_is_rebuilt_alone(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", symlinks=True)
    shutil.rmtree(copy / "results/tables")
    run(copy, "snakemake", "--cores", 1, "table-rates")
    table = "results/tables/rates.csv"
    assert (copy / table).read_text() == (folder / table).read_text()
    assert {path.stem for path in copy.glob("results/tables/[!.]*")} == {"rates"}


@pytest.mark.slow
def test_a_bad_config_is_one_line(folder):
    output = run(folder, "snakemake", "-n", "--config", "sead=1", code=2)
    assert "Error: unknown key 'sead' in the config. Did you mean 'seed'?" in output
    assert "Traceback" not in output
