from ._build import run_experiment, write_target
from ._targets import (
    EXPERIMENTS,
    chosen_targets,
    drawing_key,
    job_files,
    measuring_cases,
    target_inputs,
    target_outputs,
)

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
