"""A config is read one way, whichever command or flag names it, and means what was typed."""

import subprocess
import sys

import pytest
import yaml

import failfast
from failfast import InputError
from failfast.study import Workflow
from failfast.study._config import make_study
from failfast.study._yaml import read_config

TYPED = """\
seed: 010
output: 2026-12-31
rates: [1e-3, 1_0e-5]
metadata: {d: 04, p: 1e-3, run: "007", basis: no}
sampling: {shots: 1e4, shards: 08}
splitting: off
systems:
  - &first {source: rt4-bitflip, name: 1.10}
  - {<<: *first, name: yes, fit: {ansatz: 3}}
execution: {account: 0123, partition: 1e5, qos: 0x10, reservation: 12:30, minutes: 0120}
"""


def by_failfast(path):
    return make_study(read_config(path))


def by_snakemake(path, changes=None, flags=()):
    config = yaml.safe_load(path.read_text()) | (changes or {})
    return Workflow.load(config, is_controller=True, files=[path], flags=flags).study


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(TYPED)
    return tmp_path / "study.yaml"


@pytest.mark.parametrize("read", [by_failfast, by_snakemake])
def test_values_mean_what_was_typed(path, read):
    study = read(path)
    first, second = study.cases
    assert (study.folder, first.name, second.name) == ("2026-12-31", "1.10", "yes")
    assert (first.seed, first.rates, first.splitting) == (10, (1e-3, 1e-4), None)
    assert (first.sampling.shots, first.sampling.shards, second.fit.ansatz) == (10_000, 8, 3)
    assert first.metadata.items() >= {"d": 4, "p": 1e-3, "run": "007", "basis": "no"}.items()
    names = ("account", "partition", "qos", "reservation", "minutes")
    found = [getattr(study.execution, name) for name in names]
    assert found == ["0123", "1e5", "0x10", "12:30", 120]


@pytest.mark.parametrize("read", [by_failfast, by_snakemake])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("execution: {minutes: 2:00:00}", "minutes in execution: .*'2:00:00'"),
        ("execution: {decoder_timeout: 1:30}", "decoder_timeout in execution: .*'1:30'"),
        ("seed: 0x10", "seed in the config: .*'0x10'"),
        ("seed: true", "seed in the config: .*'true'"),
        ("seed: 1.5", "seed in the config"),
        ("precision: 0,2", "precision in the config: .*'0,2'"),
        ("fit: never", "fit must hold keys and values, not 'never'"),
        ("seed: 1\nseed: 2", 'line 3: found duplicate key "seed"'),
        ("sampling: {shards: 1, shards: 2}", 'line 2: found duplicate key "shards"'),
    ],
)
def test_a_value_that_could_mean_two_things_is_refused_by_its_key(path, read, line, message):
    path.write_text(f"systems: [rt4-bitflip]\n{line}\n")
    with pytest.raises(InputError, match=message):
        read(path)


def test_a_snakefile_s_own_changes_stand_beside_what_was_typed(path):
    systems = [*yaml.safe_load(TYPED)["systems"], "ut3-bitflip"]
    study = by_snakemake(path, {"seed": 4, "systems": systems})
    assert [case.name for case in study.cases] == ["1.10", "yes", "ut3-bitflip"]
    assert (study.cases[0].seed, study.execution.account) == (4, "0123")


def snakemake(*arguments):
    command = [sys.executable, "-m", "snakemake", "--snakefile", failfast.snakefile(), "-n"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True)


@pytest.mark.slow
def test_snakemake_s_flags(path):
    flags = ["output=007", "systems=[{source: rt4-bitflip, name: 010, sampling: false}]"]
    printed = snakemake("--configfile", path, "--config", *flags)
    assert printed.returncode == 0, printed.stderr
    assert "007/results.zarr" in printed.stdout
    assert "007/work/shard" not in printed.stdout
    path.write_text(TYPED + "seed: 3\n")
    printed = snakemake("--configfile", path)
    assert printed.returncode == 2
    assert 'duplicate key "seed"' in printed.stderr
