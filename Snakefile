"""failfast: from a system to its rare-event report. config/README.md describes the config."""

from snakemake.utils import min_version

min_version("9.27")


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
MADE_BY = {str(file): file for file in REPORTS}
for index, file in enumerate(rules.all.input):
    rules.all.input[index] = MADE_BY.get(str(file), file)
