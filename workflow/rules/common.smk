"""The study, and what all its rules share.

The parameter `failfast` of a rule holds the arguments of its command. The executor failfast runs
those in a process that is ready for them, and any other executor runs the shell command.
"""

import os
import sys

from snakemake.logging import logger

from failfast.core import FailfastError
from failfast.study import Workflow


def failfast_command(*more):
    words = ('"$FAILFAST_PYTHON" -m failfast {params.failfast:q}', *more, "2>&1 | tee {log:q}")
    return " ".join(words)


def refuse(error):
    """In one line, where Snakemake would show a traceback."""
    print(f"Error: {error}", file=sys.stderr)
    os._exit(2)


# Checked against the classes that workflow/schemas/config.schema.json is generated from.
try:
    flow = Workflow.load(
        config,
        is_controller=workflow.is_main_process,
        files=workflow.configfiles,
        flags=workflow.config_settings.config_args,
    )
except FailfastError as error:
    refuse(error)

if flow.is_controller:
    flow.forecast_with_job_counts(logger, refuse)


envvars:
    *flow.variables(),


wildcard_constraints:
    job=r"[0-9a-f]{16}(/[0-9-]+)?",


onstart:
    try:
        flow.start(workflow.executor_plugin.name)
    except FailfastError as error:
        refuse(error)


onsuccess:
    flow.finish()
    flow.print_answers()


onerror:
    flow.print_answers()
