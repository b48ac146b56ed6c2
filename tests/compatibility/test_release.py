"""All that release 8d5f2ef offered still works. Additions are free."""

import json
import re
from pathlib import Path

import pytest

from compatibility import interface, program

RELEASED = json.loads((Path(__file__).parent / "8d5f2ef.json").read_text())
SOURCE = Path(program.__file__).read_text()


@pytest.fixture(scope="module")
def present():
    return interface.describe()


@pytest.fixture(scope="module")
def found():
    return program.run()


def test_every_signature_takes_what_it_took(present):
    for name, released in RELEASED["signatures"].items():
        now = present["signatures"][name]
        # The release's `**options` have names now, and the program passes each of them.
        named = [each for each in released if " var_keyword" not in each]
        positional = [each for each in named if " positional" in each]
        assert now[: len(positional)] == positional, name
        assert set(named) <= set(now), name
        required = [each for each in set(now) - set(named) if len(each.split()) == 2]
        assert not required, name


@pytest.mark.parametrize("part", ["attributes", "flags"])
def test_nothing_is_missing(present, part):
    for name, released in RELEASED[part].items():
        assert set(released) <= set(present[part][name]), name


def test_every_config_key_has_its_default(present):
    for name, released in RELEASED["config"].items():
        assert released.items() <= present["config"][name].items(), name


def test_the_program_runs_and_its_results_have_every_attribute(found):
    objects = {type(each).__name__: each for each in found["objects"]}
    for name, attributes in RELEASED["attributes"].items():
        for attribute in attributes:
            getattr(objects["Unchanged" if name == "Decoder" else name], attribute)


def test_keys_and_refusals_are_the_releases(found):
    promised = program.promised(found)
    for name in ("system_keys", "decoder_keys", "refusals"):
        assert promised[name] == RELEASED[name]
    for line, keys in RELEASED["json_keys"].items():
        assert set(keys) <= set(promised["json_keys"][line]), line


def test_the_program_uses_the_whole_interface():
    """Results are left out where it comes to arguments: failfast builds them, and not its user."""
    results = {"Counts", "Fit", "Logicals", "Onset", "Result", "Splitting", "System"}
    wanted = {rf"\.{name.rpartition('.')[2]}\b" for name in RELEASED["signatures"].keys() - results}
    wanted |= {
        rf"\b{each.split()[0]}="
        for name, parameters in RELEASED["signatures"].items()
        for each in parameters
        if name not in results and not each.startswith(("self ", "options "))
    }
    wanted |= {rf"{flag}(?![\w-])" for flags in RELEASED["flags"].values() for flag in flags}
    wanted |= {rf"\b{key}:" for keys in RELEASED["config"].values() for key in keys}
    assert [pattern for pattern in wanted if not re.search(pattern, SOURCE)] == []
