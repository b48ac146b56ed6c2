from ._analyze import analyze
from ._budget import Budget
from ._bundle import init_study, snakefile
from ._clean import clean
from ._concluded import conclude, copy_figures, store_conclusions
from ._config import make_study, overlay
from ._costs import core_time, duration
from ._dispatch import Dispatch
from ._drafts import is_draft
from ._environment import STUDY_VARIABLE
from ._folders import results_in
from ._jobs import run_job, setting_damage_aside
from ._launch import check_study, find_profile, launch, submit_controller
from ._loading import Loaded, Wanted
from ._merge import merge_studies
from ._outputs import check_outputs, drop_outdated_stamp, write_outputs, write_report, write_store
from ._run import Run
from ._services import preload, serve_here, serve_packs, serve_pool
from ._sources import expanded
from ._status import Summary, failures, progress, slurm_ledger, stop_cause, summary
from ._study import STUDY_FILE, Study
from ._to_goal import work_to_goal
from ._workflow import Workflow
from ._yaml import read_config

__all__ = [
    "STUDY_FILE",
    "STUDY_VARIABLE",
    "Budget",
    "Dispatch",
    "Loaded",
    "Run",
    "Study",
    "Summary",
    "Wanted",
    "Workflow",
    "analyze",
    "check_outputs",
    "check_study",
    "clean",
    "conclude",
    "copy_figures",
    "core_time",
    "drop_outdated_stamp",
    "duration",
    "expanded",
    "failures",
    "find_profile",
    "init_study",
    "is_draft",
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
    "store_conclusions",
    "submit_controller",
    "summary",
    "work_to_goal",
    "write_outputs",
    "write_report",
    "write_store",
]
