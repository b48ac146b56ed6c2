"""The controller of rounds, and what it asks of a technique."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import sinter

import failfast
from failfast._native import parity
from failfast.analysis import collect, rounds
from failfast.analysis._controller.alone import Alone
from failfast.importance import SizedDraws
from failfast.study._config import make_study
from failfast.tasks import Aim, SerialRunner
from studies import INLINE, environment, run_here

HERE = Path(__file__).parent


@dataclass(frozen=True, kw_only=True)
class SoMuchWork(Aim):
    work: float

    def needed(self, settings, earlier):
        return self.work / settings.spent

    def grown(self, settings, earlier, factor):
        return settings.plus((factor - 1) * settings.spent)


class SoMuchPlannedWork(SoMuchWork):
    is_first_planned = True


def sizes(needed, limit=1e9, aim=SoMuchWork, unit=4e-3):
    """The total work after each round, for a precision that takes so much."""
    system = failfast.load_system("rt4-bitflip")
    alone = Alone(SerialRunner(system, failfast.Matching(system)), [1e-2], 0)
    first = SizedDraws(shards=1, sizes=((unit, 0),))
    (only,) = alone.run(aim(work=0), first)
    pilot = sum(map(only.work, only.case.jobs("pilot")))
    found = alone.run(aim(work=needed * unit), first, pilot + limit * unit)
    return [each.case.importance.spent / unit for each in found]


def test_only_a_planned_round_ends_a_run_at_the_precision():
    assert sizes(0.2) == sizes(0.9, aim=SoMuchPlannedWork) == [1]
    assert sizes(0.9) == pytest.approx([1, 1.3])
    assert sizes(100) == pytest.approx([1, 8, 64, 130])
    assert sizes(100, limit=20) == pytest.approx([1, 8, 20], rel=0.11)


@pytest.mark.slow
def test_many_error_rates_share_one_set_of_draws(tmp_path):
    config = {"systems": ["rs3-circuit"], "rates": np.geomspace(1e-4, 1e-2, 12).tolist()}
    study = run_here(make_study(config | INLINE | {"precision": 0.2, "output": str(tmp_path)}))
    planned = [case for case in rounds(study, study.cases[0]) if not case.goal.checks]
    result = collect(study, study.cases[0])
    assert not result.shortfall
    assert sum(map(bool, planned[-1].direct.shards)) < len(result.rates) / 2


class Dear(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)

    def offers(self):
        return failfast.Offers(cost=failfast.CostModel(fixed=0.125))


class DearMatching(failfast.Matching):
    def offers(self):
        return failfast.Offers(cost=failfast.CostModel(fixed=0.125))


def decoders():
    return {"dear": Dear()}


@pytest.mark.slow
@pytest.mark.parametrize("form", ["decoder", "sinter's", "name"])
def test_a_stated_cost_reaches_the_forecast(form, monkeypatch):
    """A precision of 0.01 takes tens of thousands of failures, so at least as many calls."""
    monkeypatch.syspath_prepend(HERE)
    system = failfast.load_system("rt4-bitflip")
    decoder = {
        "decoder": lambda: DearMatching(system),
        "sinter's": Dear,
        "name": lambda: "test_controller:decoders",
    }[form]()
    options = {"precision": 0.01, "max_work": 1, "workers": 1, "progress": False}
    result = failfast.analyze(system, 0.05, decoder=decoder, **options)
    assert float(result.shortfall.split()[-1].rstrip(".")) > 10_000 * 0.125


_ALONE = """
import sys
import failfast
from failfast.analysis import collect
from failfast.study._config import make_study
from studies import INLINE, run_here

off = dict.fromkeys(["sampling", "minweight", "splitting", "importance"], False)
config = {"systems": ["rt4-bitflip"], "rates": [0.02], "precision": 0.1, "plain": {"shots": 100}}
study = run_here(make_study(config | off | INLINE | {"output": sys.argv[1]}))
answer = (result := collect(study, study.cases[0])).answer()
assert "plain" in failfast.plot(result).get_legend_handles_labels()[1]
print(answer.technique, answer.verdict, answer.low, answer.high)
"""


@pytest.mark.slow
def test_a_new_sampler_takes_one_file_and_one_line(tmp_path):
    """The example of docs/contributing.md, in a copy of the package."""
    copy = shutil.copytree(Path(failfast.__file__).parent, tmp_path / "failfast")
    shutil.copy(HERE / "plain.py", copy / "_plain.py")
    listed = copy / "analysis" / "_techniques.py"
    added = "from failfast._plain import PLAIN\nTECHNIQUES = (PLAIN, "
    listed.write_text(listed.read_text().replace("TECHNIQUES = (", added))
    # An editable install keeps the kernels apart, and without -S it would be found before the copy.
    shutil.copytree(Path(parity.__file__).parent, copy / "_native", dirs_exist_ok=True)
    command = [sys.executable, "-S", "-c", _ALONE, "out"]
    variables = environment() | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    ran = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    technique, verdict, low, high = ran.stdout.split()
    system = failfast.load_system("rt4-bitflip")
    truth = failfast.sample_rates(system, failfast.Matching(system), [0.02], shots=400_000)
    assert (technique, verdict) == ("plain", "confirmed")
    rate = truth.by_rate[0].estimate
    assert max(float(low), rate.low) < min(float(high), rate.high)
    assert float(high) < 1.1**2 * float(low)
