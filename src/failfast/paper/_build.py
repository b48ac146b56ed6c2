"""Running an experiment, and writing a target's files."""

import importlib
import time
from typing import Any

from failfast.core import setting
from failfast.paper._data import Data
from failfast.paper._targets import EXPERIMENTS, TARGETS, target_outputs
from failfast.store import write_job_file
from failfast.study import Study


def run_experiment(study: Study, name: str) -> None:
    experiment, started = EXPERIMENTS[name], time.process_time()
    result = _function(f"_experiments.{experiment.function}")(
        Data(study, experiment.needs),
        experiment.case,
        experiment.scaled_repeats(study),
        int(experiment.key(study), 16),
    )
    provenance = {"job": f"paper/{name}", "core_seconds": time.process_time() - started}
    write_job_file(experiment.job_file(study), result, provenance)


def write_target(study: Study, name: str) -> None:
    target = TARGETS[name]
    made = _function(target.maker)(Data(study, needs := target.needs_in(study)))
    if study.scale < 1 and "png" in target.suffixes and (needs or target.experiments):
        made.doubt("Computed at reduced effort", f"scale {setting(study.scale)}")
    made.save(target_outputs(study, name)[0].with_suffix(""))


def _function(path: str) -> Any:
    """Imported late: a table needs no matplotlib, and an experiment none of the drawing."""
    module, _, function = path.partition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)
