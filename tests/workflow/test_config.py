import json
import re

import jsonschema
import pytest
from ruamel.yaml import YAML

from failfast import InputError
from failfast.study import Workflow
from failfast.study._config import make_study
from failfast.study._costs import Costs
from failfast.study._schema import json_schema
from failfast.study._yaml import read_config
from studies import TESTS, TINY, tiny_study

ROOT = TESTS.parent
TEXT = "# Étude\nrates: [1e-3]\nsystems:\n  - rt4-bitflip\nsampling:\n  shots: 1e4\n"
PLUG_IN = "import sinter\ndef decoders(): return sinter.BUILT_IN_DECODERS['pymatching']\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "mon étude.yaml"
    path.write_text(TEXT, encoding=encoding, newline=newline)
    (case,) = make_study(read_config(path)).cases
    assert (case.rates, case.sampling.shots) == ((0.001,), 10_000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sytems": []}, "unknown key 'sytems' in the config. Did you mean 'systems'"),
        ({"sampling": {"shrds": 2}}, "in sampling. Did you mean 'shards'"),
        ({"systems": [{"source": "rt4-bitflip", "decodr": "x"}]}, "Did you mean 'decoder'"),
        ({"systems": [{"source": "rt4-bitflip", "fit": {"anzatz": 2}}]}, "fit of system 1"),
        ({"systems": [{"name": "x"}]}, "source in system 1"),
        ({"systems": "rt4-bitflip"}, "a list"),
        ({"systems": ["rt4-bitflip", "rt4-bitflip"]}, "give each its own `name`"),
        ({"systems": ["missing.stim"]}, "missing.stim"),
        ({"sampling": {"shards": "many"}}, "shards in sampling: .*integer.*'many'"),
        ({"sampling": {"shards": 0}}, "shards must be from 1"),
        ({"sampling": 3}, "sampling must hold keys and values"),
        ({"rates": [0]}, "rates must be positive"),
        ({"decoder": "matchng"}, "Did you mean 'matching'"),
        ({"execution": {"backend": "mpi"}}, "backend in execution"),
        ({"execution": {"partition": "a; reboot"}}, "partition must be a plain name"),
        ({"execution": {"qos": "a b"}}, "qos must be a plain name"),
        ({"execution": {"constraint": "a;b"}}, "constraint must be features"),
        ({"execution": {"directives": ["exclusive"]}}, "directives are options such as"),
        ({"execution": {"directives": ["--comment='a"]}}, "directives are options such as"),
        ({"execution": {"directives": ["--array=1-9"]}}, "submit one job"),
        ({"execution": {"pack_minutes": 0}}, "pack_minutes must be positive"),
    ],
)
def test_bad_configs_name_the_cause(changes, message):
    with pytest.raises(InputError, match=message):
        make_study(TINY | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2\n", 'line 2: found duplicate key "seed"$'),
        ("systems: [a\n", "line 2"),
        ("- rt4-bitflip\n", "must hold keys and values"),
        ("seed: !!python/name:os.getcwd\n", "line 1: could not determine a constructor"),
    ],
)
def test_bad_yaml_names_the_line(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "config.yaml")


def test_snakemake_refuses_an_output_that_it_would_take_for_a_pattern():
    with pytest.raises(InputError, match="without braces"):
        Workflow.load(TINY | {"output": "a{b}"}, is_controller=True)


def test_an_entry_changes_shared_settings_key_by_key(tmp_path):
    entry = {"source": "ut3-bitflip", "sampling": {"shards": 5}, "splitting": False}
    plain, changed = tiny_study(tmp_path, systems=["rt4-bitflip", entry]).cases
    assert (plain.sampling.shards, changed.sampling.shards) == (2, 5)
    assert changed.sampling.shots == plain.sampling.shots == 20_000
    assert "chain" in plain.keys
    assert "chain" not in changed.keys


def test_two_decoders_share_the_search_and_nothing_that_is_decoded(tmp_path):
    systems = [{"source": "rt4-bitflip", "decoder": name} for name in ("matching", "bposd")]
    first, second = tiny_study(tmp_path, systems=systems).cases
    assert (first.name, second.name) == ("rt4-bitflip-matching", "rt4-bitflip-bposd")
    same = {stage for stage in first.keys if first.keys[stage] == second.keys[stage]}
    assert same == {"system", "distance", "batch", "logicals"}


def test_keys_follow_the_contents_of_files_and_not_their_names(tmp_path, monkeypatch):
    def keys(name, model, code):
        (tmp_path / name).write_text(model)
        (tmp_path / "mine.py").write_text(f"{PLUG_IN}{code}")
        (case,) = tiny_study(tmp_path, systems=[name], decoder="mine:decoders").cases
        return case.keys

    monkeypatch.chdir(tmp_path)
    first = keys("a.dem", "error(0.1) D0 L0", "")
    assert keys("b.dem", "error(0.1) D0 L0", "") == first
    assert not set(keys("a.dem", "error(0.2) D0 L0", "").values()) & set(first.values())
    assert keys("a.dem", "error(0.1) D0 L0", "EDITED = 1")["shard"] != first["shard"]


@pytest.mark.slow
def test_the_schema_is_current_and_the_shipped_configs_meet_it():
    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())
    current = json_schema()
    assert schema["properties"].keys() == current["properties"].keys(), "run `make schema`"
    for name, section in current["$defs"].items():
        assert schema["$defs"][name]["properties"].keys() == section["properties"].keys()
    for path in (ROOT / "config").glob("*.yaml"):
        jsonschema.validate(YAML().load(path), schema)
        assert make_study(read_config(path)).cases


def test_the_reference_names_every_key():
    schema, reference = json_schema(), (ROOT / "config/README.md").read_text()
    keys = [key for part in (schema, *schema["$defs"].values()) for key in part["properties"]]
    assert [key for key in keys if f"`{key}`" not in reference] == []


def test_the_forecast_s_limit_includes_the_systems_of_fixed_effort(tmp_path, monkeypatch):
    monkeypatch.setattr(Costs, "measure", lambda *_: None)
    fixed = {"source": "rt4-bitflip", "sampling": {"shards": 10, "effort": 3600}}
    rounds = {"source": "rt6-bitflip", "precision": 0.1, "max_work": 7200}
    study = make_study({"systems": [fixed, rounds], "output": str(tmp_path)})
    text = Costs(study).forecast(study.cases[0].jobs(), study.cases[1:], 1)
    first, limit = map(float, re.findall(r"\d+\.\d\d", text))
    assert first > 10
    assert limit == pytest.approx(first + 2, abs=0.02)


def test_a_rehearsal_finds_that_a_search_needs_little_of_its_effort(tmp_path):
    off = {"sampling": False, "splitting": False, "importance": False}
    system = {"source": "ut3-bitflip", "minweight": {"effort": 10_000}}
    study = make_study(off | {"systems": [system], "output": str(tmp_path)})
    costs, (job,) = Costs(study), study.cases[0].jobs("distance")
    assert costs.work_seconds(job) == 5000
    costs.measure(study.cases[0])
    costs.timings.record()
    assert Costs(study).work_seconds(job) == costs.work_seconds(job) < 50


def test_a_large_study_has_the_rules_of_only_the_systems_that_are_named(tmp_path, monkeypatch):
    systems = [{"source": "ut3-bitflip", "name": f"s{number}"} for number in range(51)]
    flow = Workflow(make_study({"systems": systems, "output": str(tmp_path)}))
    monkeypatch.setattr("sys.argv", ["snakemake", "fit-s7"])
    assert (flow.declares("fit-s7"), flow.declares("fit-s8")) == (True, False)
    monkeypatch.setattr("sys.argv", ["snakemake", "--list-target-rules"])
    assert flow.declares("fit-s8")
