"""The figures and tables of the paper, from a run of config/paper.yaml."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.paper._build import run_experiment, write_target
    from failfast.paper._targets import (
        EXPERIMENTS,
        chosen_targets,
        drawing_key,
        job_files,
        measuring_cases,
        target_inputs,
        target_outputs,
    )
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "EXPERIMENTS",
    "chosen_targets",
    "drawing_key",
    "job_files",
    "measuring_cases",
    "run_experiment",
    "target_inputs",
    "target_outputs",
    "write_target",
]
