"""How the Snakemake controller tells its jobs which run they belong to."""

import sys

COMMAND = (sys.executable, "-m", "failfast")
PYTHON_VARIABLE = "FAILFAST_PYTHON"
"""For the rules. Snakemake would run them all again if their text changed with its path."""
STUDY_VARIABLE = "FAILFAST_STUDY"
"""The path of the study as it stood when the run began, whatever became of the config since."""
LAUNCH_VARIABLE = "FAILFAST_LAUNCH"
"""From `failfast run` to the controller: the path of the study to run, in place of a config."""
ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "MKL_NUM_THREADS"),
        *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS"),
    ),
    "1",
)
"""Every process has one core, so a library's threads would only take those of its neighbours."""
