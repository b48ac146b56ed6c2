import math
import time

import pytest

from failfast import InputError
from failfast.readers import SystemSpec


def test_logicals_prints_exact_integers(cli):
    result = cli("logicals", "rs12-circuit", "--json").json
    assert (result["distance_low"], result["distance_high"], result["complete"]) == (12, 12, True)
    assert result["compressed"] == 49319792
    assert isinstance(result["expanded"], int)
    assert len(result["witness"]) == len(result["witness_faults"]) == 12


def test_a_witness_is_shown_as_faults_of_the_circuit(cli):
    out = cli("logicals", "rs3-circuit").out
    assert "distance 3 (proven)" in out
    assert out.count(" from ") == out.count("flips D") == 3


def test_onset_sets_the_decoder_beside_the_optimum(cli):
    result = cli("onset", "rt6-bitflip", "--budget", 600, "--decodes", 2000, "--json").json
    assert (result["weight"], result["restrictions"], result["fails"]) == (3, 1584, 729)
    assert (result["fails_error"], result["complete"], result["kind"]) == (0, True, "exact")
    assert result["fraction"] == pytest.approx(729 / math.comb(36, 3))
    assert 729 <= result["decoder_fails"]["low"] == result["decoder_fails"]["high"] < 1584
    assert "decoder over optimal" in cli("onset", "rt6-bitflip").out


def test_a_spent_budget_never_looks_finished(cli):
    result = cli("onset", "bb18-bitflip", "--budget", 1e-6, "--json")
    assert result.json["distance_low"] < 18 <= result.json["distance_high"]
    assert not result.json["complete"]
    assert "lower bound" in result.json["kind"]
    assert "lower bound" in result.err


@pytest.mark.parametrize("command", ["logicals", "onset"])
def test_a_model_without_logicals(cli, tmp_path, command):
    (path := tmp_path / "model.dem").write_text("error(0.1) D0 L0\nerror(0.1) D1\n")
    result = cli(command, path, "--json").json
    assert (result["distance_low"], result["compressed"], result["complete"]) == (None, 0, True)
    assert cli(command, path).code == 0


@pytest.mark.parametrize("option", [("--budget", 0), ("--budget", "nan"), ("--precision", 2)])
def test_bad_options_exit_with_2(cli, option):
    result = cli("onset", "rt6-bitflip", *option)
    assert result.code == 2
    assert option[0].strip("-") in result.err


def test_a_model_with_a_hyperedge_and_an_undetectable_error(cli, tmp_path):
    (path := tmp_path / "model.dem").write_text("error(0.01) D0 D1 D2\nerror(0.01) L0\n")
    result = cli("onset", path, "--json").json
    assert (result["weight"], result["complete"]) == (1, True)
    assert result["fails"] == result["restrictions"] == result["decoder_fails"]["value"]


def test_a_technique_gets_only_the_time_that_loading_has_left(cli, monkeypatch):
    def load(spec, real=SystemSpec.load):
        time.sleep(0.5)
        return real(spec)

    def stop(runner, settings, seed, budget):
        raise InputError(f"{budget <= 99.5}")

    monkeypatch.setattr(SystemSpec, "load", load)
    monkeypatch.setattr("failfast.minweight.run_logicals", stop)
    assert "Error: True" in cli("logicals", "rt4-bitflip", "--budget", 100).err
