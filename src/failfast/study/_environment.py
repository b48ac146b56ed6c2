"""How the Snakemake controller tells its jobs which run they belong to."""

STUDY_VARIABLE = "FAILFAST_STUDY"
"""The path of the study as it stood when the run began, whatever became of the config since."""
POOL_VARIABLE = "FAILFAST_POOL"
"""The folder of the run's pool of workers, if it has one."""
LAUNCH_VARIABLE = "FAILFAST_LAUNCH"
"""From `failfast run` to the controller: the path of the study to run, in place of a config."""
