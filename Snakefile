"""failfast: from a system to its rare-event report. config/README.md describes the config."""

import os
import sys

from snakemake.logging import logger
from snakemake.utils import min_version

from failfast.analysis import RESULT_STAGES, STAGES, TARGETS
from failfast.core import InputError
from failfast.study import Workflow

min_version("9.27")

# Checked against the classes that workflow/schemas/config.schema.json is generated from.
try:
    flow = Workflow.load(
        config,
        is_controller=workflow.is_main_process,
        files=workflow.configfiles,
        flags=workflow.config_settings.config_args,
    )
    if flow.is_controller:
        flow.forecast_with_job_counts(workflow, logger)
except InputError as error:
    print(f"Error: {error}", file=sys.stderr)
    os._exit(2)


include: "workflow/rules/common.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/targets.smk"


rule all:
    default_target: True
    input:
        rules.results.output,
        REPORTS,
        flow.files(),


# A study's Snakefile asks for `rules.all.input`. Without this, that forgets which rule was to make
# each file, and every table and figure is drawn by a job of its own.
for index, file in enumerate(rules.all.input):
    if isinstance(file, str) and file in REPORTS:
        rules.all.input[index] = REPORTS[REPORTS.index(file)]
