"""A user's own simulator: the manual's example against its exact rate, and bad functions."""

import itertools
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import failfast
from failfast import InputError, NoDecoder, System
from failfast.circuits import explain
from failfast.system import FaultSets
from studies import INLINE, run

MANUAL = (Path(__file__).parents[2] / "docs/simulator.md").read_text("utf-8")
EXAMPLE = re.findall(r"```python\n(.*?)```", MANUAL, re.S)[0]
QUIET = {"progress": False, "workers": 1}


@pytest.fixture
def example(tmp_path):
    (tmp_path / "repeat.py").write_text(EXAMPLE)
    return tmp_path / "repeat.py"


def exact(data, measurement, bits=5, rounds=6):
    """The rate per kept shot, summed over the errors and the last syndrome, round by round."""

    def flips(p, count):
        ones = np.array([x.bit_count() for x in range(2**count)])
        return p**ones * (1 - p) ** (count - ones)

    errors, results = np.arange(2**bits), np.arange(2 ** (bits - 1))
    syndrome = (errors ^ errors >> 1) & results[-1]
    step = flips(data, bits)[errors[:, None] ^ errors]
    read = flips(measurement, bits - 1)[syndrome[:, None] ^ results]
    lightest = [min(errors[syndrome == s].tolist(), key=int.bit_count) for s in results]
    wrong = np.array([[(int(e) ^ c).bit_count() > bits // 2 for c in lightest] for e in errors])
    going, kept, failed = step[0][:, None] * read, 0, 0
    for _ in range(rounds - 1):
        before = step @ going
        kept, failed = kept + (before * read).sum(), failed + (before * read)[wrong].sum()
        going = before @ (1 - np.eye(len(results))) * read
    return failed / kept


def holds(rate, truth):
    """Within twice the reach of its 95% interval."""
    return rate.low**2 / rate.value <= truth * (1 + 1e-6) and truth <= rate.high**2 / rate.value


def test_splitting_gives_the_exact_rate_of_the_adaptive_example(example):
    system = failfast.load_system(example, hold="measurement")
    chains = failfast.split(system, NoDecoder(system), p=[1e-6])
    assert chains.rate(1e-6).high < 1.6 * chains.rate(1e-6).value
    assert holds(chains.rate(1e-6), exact(1e-6, 0.01))


@pytest.mark.slow
def test_the_command_gives_that_rate_and_says_what_does_not_apply(example, cli, tmp_path):
    done = cli("analyze", example, "--p", "1e-5", "--out", tmp_path / "out", "--json")
    assert done.json["systems"][0]["rates"][0]["rate"] == pytest.approx(exact(1e-5, 1e-5), 0.15)
    assert "do not add up" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
def test_sensitivities_are_those_of_the_exact_rate(example):
    system, p = failfast.load_system(example), 3e-3
    found = failfast.sensitivity(system, NoDecoder(system), p=p).sources
    for name, louder in {"data": (1.01 * p, p), "measurement": (p, 1.01 * p)}.items():
        slope = np.log(exact(*louder) / exact(p, p)) / np.log(1.01)
        assert abs(found[name].value - slope) < 2 * (found[name].high - found[name].value)


def erasures(faults, seeds):
    """A vote of five, in which an erased bit is a coin. One more erasure discards the shot."""
    coins = (seeds[:, None] >> np.arange(5, dtype=np.uint64) & np.uint64(1)).astype(bool)
    return ~faults[:, 5], (faults[:, :5] & coins).sum(axis=1) > 2


def test_random_outcomes_are_averaged_over():
    system = System.from_simulator([0.2] * 6, erasures, p_ref=0.2)
    chains = failfast.split(system, NoDecoder(system), p=[0.1, 1e-4])
    assert all(holds(chains.rate(p), binom.sf(2, 5, p / 2)) for p in (0.1, 1e-4))
    assert chains.lightest_weight == 3
    (point,) = failfast.sample_weights(system, NoDecoder(system), [3], shots=4000).points
    assert holds(point.estimate, 1 / 8)


@pytest.mark.slow
def test_a_closure_reaches_other_processes_and_an_edit_is_noticed(tmp_path):
    for most in (1, 2):
        system = System.from_simulator([0.01] * 5, lambda x: x.sum(axis=1) > most)  # noqa: B023
        result = failfast.analyze(system, progress=False, workers=2, out=tmp_path)
        assert result.answer().value == pytest.approx(binom.sf(most, 5, 0.01), rel=0.2)


@pytest.mark.slow
def test_a_config_names_the_file(example, tmp_path):
    config = {"systems": [str(example)], "rates": [1e-4], "output": str(tmp_path / "out")}
    quick = {"sampling": {"shards": 1, "effort": 0.5}, "splitting": {"seeds": 4, "repeats": 1}}
    (tmp_path / "study.yaml").write_text(json.dumps(config | quick | INLINE))
    run(tmp_path, "failfast", "run", example, "--config", "study.yaml")
    (result,) = failfast.open_results(tmp_path / "out").values()
    assert holds(result.answer(1e-4), exact(1e-4, 1e-4))
    assert result.system.key == failfast.load_system(example).key


def test_a_pickled_system_works_in_a_new_process(example):
    closure = System.from_simulator([0.1] * 3, lambda x: x.all(axis=1))
    code = (
        "import pickle, sys; from failfast.system import FaultSets\n"
        "for system in pickle.load(sys.stdin.buffer):\n"
        "    print(system.flips(FaultSets.from_lists([[0, 1, 2], [0, 1]]))[1].ravel())"
    )
    given = pickle.dumps([closure, failfast.load_system(example)])
    done = subprocess.run([sys.executable, "-c", code], input=given, capture_output=True)
    assert done.stdout.split() == b"[1 0] [1 0]".split()


def test_the_key_follows_a_module_that_the_file_imports(tmp_path):
    text = "import own_rule\nplaces = [0.1] * 3\nsimulate = lambda x: x.sum(axis=1) > own_rule.MOST"
    (tmp_path / "vote.py").write_text(text)
    keys = []
    for most in (1, 1, 2):
        (tmp_path / "own_rule.py").write_text(f"MOST = {most}")
        keys.append(failfast.load_system(tmp_path / "vote.py").key)
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    "lines",
    [
        "from vote_rule import MOST\ndef simulate(x):",
        "from vote_rules.rule import MOST\ndef simulate(x):",
        "def simulate(x):\n    from vote_rule import MOST",
        "import numpy\nMOST = numpy.loadtxt(__file__[:-2] + 'txt')\ndef simulate(x):",
    ],
)
def test_copies_of_one_file_keep_to_their_own_folders(lines, tmp_path):
    folders = [tmp_path / "inner", tmp_path]
    for most, folder in enumerate(folders):
        (folder / "vote_rules").mkdir(parents=True)
        for name in ("vote_rule.py", "vote_rules/rule.py"):
            (folder / name).write_text(f"MOST = {most}")
        (folder / "vote.txt").write_text(str(most))
        (folder / "vote.py").write_text(
            f"places = [0.1] * 3\n{lines}\n    return x.sum(axis=1) > MOST"
        )
    systems = [failfast.load_system(folder / "vote.py") for folder in folders]
    assert [each.flips(FaultSets.from_lists([[0]]))[1].item() for each in systems] == [1, 0]
    assert systems[0].key != systems[1].key


def test_a_suffix_may_be_in_capitals(example):
    key = failfast.load_system(example).key
    assert failfast.load_system(example.rename(example.with_suffix(".PY"))).key == key


def test_a_system_keeps_the_function_as_it_was_given():
    systems = [System.from_simulator([0.1] * 3, lambda x: x.sum(axis=1) > k) for k in (0, 1)]  # noqa: B023
    assert [each.flips(FaultSets.from_lists([[0]]))[1].item() for each in systems] == [1, 0]


def test_a_worker_refuses_a_file_that_draws_its_protocol_anew(tmp_path):
    (tmp_path / "drawn.py").write_text(
        "import numpy as np\nplaces, own = [0.1] * 60, np.random.default_rng().random(60) < 0.5\n"
        "simulate = lambda x: x[:, own].sum(axis=1) % 2"
    )
    code = "import pickle, sys; system, sets = pickle.load(sys.stdin.buffer); system.flips(sets)"
    given = pickle.dumps((failfast.load_system(tmp_path / "drawn.py"), FaultSets.from_lists([[0]])))
    done = subprocess.run([sys.executable, "-c", code], input=given, capture_output=True)
    assert b"draws random numbers as it is loaded" in done.stderr


def test_faults_are_named_as_the_function_sees_them():
    places = {"gate": [[0.1, 0], [0.1, 0.1]], "burst": 0.01}
    system = System.from_simulator(places, lambda x: x["gate"][:, 1, 0] & x["burst"])
    assert explain(system, range(4)) == ("gate[0, 0]", "gate[1, 0]", "gate[1, 1]", "burst")
    (point,) = failfast.sample_rates(system, NoDecoder(system), [4], shots=20_000).points
    assert holds(point.estimate, 0.4 * 0.04)


COUNTER = itertools.count()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.random.default_rng().random(len(x)) < 0.5, "not repeatable.*second time"),
        (lambda x: x[:, 0] & bool(next(COUNTER) % 2), "not repeatable"),
        (lambda x, seeds: np.random.default_rng(seeds[0]).random(len(x)) < 0.5, "another batch"),
        (lambda x: x[:, 9], "failed: IndexError: index 9 is out of bounds"),
        (lambda x: sys.exit(3), r"called sys.exit\(3\)"),
        (lambda x: x.any(axis=0), r"shape \(4,\) for failed, and a batch of 7 shots needs"),
        (lambda x: x.any(), r"shape \(\) for failed"),
        (lambda x: None, "returned None for failed"),
        (lambda x: (x, x[:, 0]), r"shape \(7, 4\) for kept"),
        (lambda x: (x, x, x), "returned 3 values"),
        (lambda x: x.mean(axis=1), "returned float64 for failed"),
        (lambda x: x.sum(axis=1), "returned int64 for failed"),
        (lambda x: (x[:, 0], ~x[:, 1]), "with no fault is discarded"),
        (lambda x: ~x[:, 0], "with no fault fails"),
        (lambda: 0, r"must be a function of \(faults\) or of \(faults, seeds\)"),
        (3, "must be a function"),
    ],
)
def test_a_bad_function_is_refused_with_its_cause(function, message):
    with pytest.raises(InputError, match=message):
        System.from_simulator([0.1] * 4, function)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("places = [0.1]", "does not define simulate"),
        ("places = [0.1]\ndef simulate(x):\n    return x[:, 1]", "failed at line 3: IndexError"),
        ("import os\nplaces = os.places", "cannot load .* at line 2: AttributeError"),
        ("places = [", "cannot load .*SyntaxError"),
        ("places, simulate = [0.7], any", "probability 0.7, and must have one from 0 to 0.5"),
        ("places, simulate = {'a': [float('nan')]}, any", "in 'a' has the probability nan"),
        ("places, simulate = [0, 0], any", "no place with a probability above 0"),
        ("places, simulate = ['often'], any", "must be an array of probabilities"),
        ("places, simulate = {1: [0.1]}, any", "need names"),
        ("places, simulate, p_ref = [0.1], any, 'low'", "p_ref in .* must be a number"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, message, tmp_path, cli):
    (tmp_path / "bad.py").write_text(text)
    done = cli("info", tmp_path / "bad.py")
    assert done.code == 2
    assert re.search(message, done.err)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["logicals"], "effects do not add up"),
        (["importance"], "effects do not add up"),
        (["sample", "--weight", "2", "--decoder", "matching"], "give no decoder"),
        (["info", "--postselect", "0"], "says itself which shots are kept"),
    ],
)
def test_what_does_not_apply_says_so(arguments, message, example, cli):
    done = cli(arguments[0], example, *arguments[1:])
    assert done.code == 2
    assert message in done.err
