import dataclasses
import re
from pathlib import Path

import pytest

from failfast.choice import choose
from failfast.core._errors import InputError
from failfast.paper._targets import (
    EXPERIMENTS,
    TARGETS,
    case_named,
    chosen_targets,
    drawing_key,
    target_inputs,
)
from failfast.study._config import make_study, overlay
from failfast.study._yaml import read_config
from studies import INLINE, run

ROOT = Path(__file__).parents[2]
PAPER = read_config(ROOT / "config" / "paper.yaml")


def paper_study(**changes):
    return make_study(overlay(PAPER, changes))


@pytest.fixture(scope="module")
def afternoon():
    return make_study(read_config(ROOT / "config" / "afternoon.yaml"))


@pytest.mark.slow
def test_the_config_and_the_docs_name_every_target(afternoon):
    assert list(chosen_targets(afternoon)) == list(TARGETS)
    assert list(chosen_targets(paper_study())) == list(TARGETS)[:-2]
    documented = re.findall(r"^\| `paper-([\w-]+)`", (ROOT / "docs/paper.md").read_text(), re.M)
    assert documented == list(TARGETS)


def test_every_system_of_the_configs_serves_a_target(afternoon):
    for study in (paper_study(), afternoon):
        needs = [need for each in chosen_targets(study).values() for need in each.needs_in(study)]
        assert {need.case for need in needs} == {case.name for case in study.cases}


@pytest.mark.slow
def test_both_configs_mean_the_same_system_and_decoder_by_a_name(afternoon):
    full = paper_study()
    for case in afternoon.cases:
        other = case_named(full, case.name.removesuffix("-measured"))
        assert case.system == other.system
        if case.goal:
            assert case.decoder == choose(other.decoder, case.system.load()).spec
        elif case.decoder.name or other.decoder.name not in ("relay", "bposd"):
            assert case.decoder == other.decoder


@pytest.mark.parametrize(
    ("name", "chain_length", "seeds"),
    [
        ("bb6-circuit", 1e5, 12),
        ("bb6-circuit-bplsd-up", 5e5, 12),
        ("bb6-circuit-bplsd", 1e7, 50),
        ("rs6-circuit", 1e5, 12),
        ("bb12-circuit", 1e6, 12),
        ("bb12-circuit-bplsd-up", 1e6, 12),
        ("bb12-circuit-bplsd", 2.5e6, 50),
        ("rs12-circuit", 1e6, 12),
        ("ut5x9-bitflip", 1e5, 26),
    ],
)
def test_splitting_has_the_papers_parameters(name, chain_length, seeds):
    case = case_named(paper_study(), name)
    system, settings = case.system.load(), case.splitting
    assert (settings.moves, settings.seeds, settings.repeats) == ("flip", seeds, 3)
    per_column = settings.chain_length * system.columns / system.faults
    assert per_column == pytest.approx(chain_length, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"figures": ["decoder"]}, "no figure 'decoder'. Did you mean 'decoders'"),
        ({"figures": ["transform"], "systems": ["rt6-bitflip"]}, "needs rt12-bitflip under"),
        ({"figures": ["strategies"], "systems": ["rt6-bitflip"]}, "needs rt12-bitflip under"),
        ({"figures": ["overview"], "systems": ["bb6-circuit"]}, "needs minweight for bb6-circuit"),
        ({"figures": ["transitions"], "systems": ["bb6-circuit"]}, "needs splitting for bb6"),
        ({"figures": ["measured"]}, "needs bb6-bitflip-measured under"),
        ({"figure_repeats": {"strategy": 9}}, "no 'strategy'. Did you mean 'strategies'"),
        ({"figure_repeats": {"strategies": 0}}, "at least 2"),
        ({"systems": [{"source": "rs4-circuit", "name": "rs4-circuit-measured"}]}, "a `precision`"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        chosen_targets(paper_study(**changes))


def test_a_target_depends_only_on_what_it_shows():
    study = paper_study()
    stages = [path.parent.name for path in target_inputs(study, "circuit")]
    assert stages == ["counts"] * 6 + ["onset"] * 3
    assert target_inputs(study, "binomial") == []


def test_other_settings_name_other_results():
    study, chi2 = paper_study(), paper_study(fit={"objective": "chi2"})
    others = (chi2, paper_study(seed=1), dataclasses.replace(study, scale=0.5))
    assert len({EXPERIMENTS["strategies"].job_file(each) for each in (study, *others)}) == 4
    assert drawing_key(study, "circuit") != drawing_key(chi2, "circuit")


def snakemake(folder, *arguments, **options):
    config = ["--configfile", "config/paper.yaml", "--config", f"output={folder}"]
    return run(ROOT, "snakemake", "--cores", 2, *config, *arguments, **options)


@pytest.mark.slow
def test_snakemake_builds_one_target_and_no_more(tmp_path):
    settings = ("scale=smallest", f"execution={INLINE['execution']}")
    snakemake(tmp_path, *settings, "--", "paper-transform")
    built = sorted(path.name for path in (tmp_path / "paper").glob("[!.]*"))
    assert built == ["transform.csv", "transform.pdf", "transform.png", "transform.txt"]
    stages = sorted(path.relative_to(tmp_path).parts[1] for path in tmp_path.glob("work/**/*.zip"))
    assert stages == ["counts", "plan", "shard", "system"]
    assert "Nothing to be done" in snakemake(tmp_path, *settings, "--", "paper-transform")
    # Snakemake would delete it before the job.
    (own := tmp_path / "paper/transform.csv").write_text("the user's")
    with pytest.raises(AssertionError, match="would be overwritten"):
        snakemake(tmp_path, *settings, "--forcerun", "paper-transform", "--", "paper-transform")
    assert own.read_text() == "the user's"


@pytest.mark.slow
def test_the_forecast_counts_an_experiment(tmp_path):
    def hours(repeats):
        settings = ("figures=[strategies]", f"figure_repeats={{strategies: {repeats}}}")
        output = snakemake(tmp_path, *settings, "-n", "--quiet", "rules", "--", "paper")
        amount, unit = re.search(r"roughly ([\d.]+) core-(\w+)", output).groups()
        return float(amount) / {"hours": 1, "minutes": 60, "seconds": 3600}[unit]

    # The other jobs are timed anew in each run, so the repeats must dwarf them.
    more = (hours(2 + 25 * 3600) - hours(2)) / 25
    assert more == pytest.approx(EXPERIMENTS["strategies"].seconds, abs=0.011)


@pytest.mark.slow
def test_the_full_scale_passes_a_dry_run_on_slurm(tmp_path):
    output = snakemake(tmp_path, "--profile", "slurm", "-n", "--quiet", "rules")
    assert "core-hours" in output
    assert all(f"paper-{name} " in output for name in PAPER["figures"])
