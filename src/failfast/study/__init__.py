"""Running analyses: a study's config and folder, its jobs under Snakemake, and `analyze`."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.study._analyze import analyze
    from failfast.study._budget import Budget
    from failfast.study._bundle import init_study, snakefile
    from failfast.study._clean import clean
    from failfast.study._config import make_study, overlay
    from failfast.study._environment import STUDY_VARIABLE
    from failfast.study._folders import results_in
    from failfast.study._jobs import run_job, setting_damage_aside
    from failfast.study._launch import check_study, find_profile, launch, submit_controller
    from failfast.study._loading import Loaded, Wanted
    from failfast.study._merge import merge_studies
    from failfast.study._outputs import (
        check_outputs,
        drop_outdated_stamp,
        write_outputs,
        write_report,
        write_store,
    )
    from failfast.study._run import Run
    from failfast.study._services import preload, serve_here, serve_packs, serve_pool
    from failfast.study._sources import expanded
    from failfast.study._status import core_seconds, failures, progress, slurm_ledger, stop_cause
    from failfast.study._study import STUDY_FILE, Study
    from failfast.study._workflow import Workflow
    from failfast.study._yaml import read_config
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "STUDY_FILE",
    "STUDY_VARIABLE",
    "Budget",
    "Loaded",
    "Run",
    "Study",
    "Wanted",
    "Workflow",
    "analyze",
    "check_outputs",
    "check_study",
    "clean",
    "core_seconds",
    "drop_outdated_stamp",
    "expanded",
    "failures",
    "find_profile",
    "init_study",
    "launch",
    "make_study",
    "merge_studies",
    "overlay",
    "preload",
    "progress",
    "read_config",
    "results_in",
    "run_job",
    "serve_here",
    "serve_packs",
    "serve_pool",
    "setting_damage_aside",
    "slurm_ledger",
    "snakefile",
    "stop_cause",
    "submit_controller",
    "write_outputs",
    "write_report",
    "write_store",
]
