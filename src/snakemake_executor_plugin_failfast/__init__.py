"""Snakemake's executor `failfast`, which it finds by this package's name.

Snakemake's SLURM plugin starts Snakemake twice more in each job, and waits for ever for one that is
preempted or forgotten. This one packs failfast's short jobs together and replaces what is lost.
All other rules go to the SLURM plugin.
"""

from snakemake_executor_plugin_failfast._executor import Executor
from snakemake_executor_plugin_failfast._settings import ExecutorSettings, common_settings

__all__ = ["Executor", "ExecutorSettings", "common_settings"]
