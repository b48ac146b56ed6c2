"""The report, its figures and its tables.

Each target writes just its own files, in one process. They all have the same command, so Snakemake
takes a file as up to date whichever of them wrote it.
"""

from pathlib import Path

from failfast.records import TABLES
from failfast.report import PAGE, STUDY_TABLES, figure_files, figure_names, table_files

FIGURES = figure_names(
    (case.slug, case.splitting is not None, case.decoder.may_cut) for case in flow.study.cases
)
DRAWN = {f"table-{name}": table_files(name) for name in TABLES + STUDY_TABLES}
DRAWN |= {
    f"figure-{name}": figure_files(name)
    for name in FIGURES
    if name in figure_names(()) or flow.declares(f"figure-{name}")
}
DRAWN["tables"] = [file for name in TABLES + STUDY_TABLES for file in table_files(name)]
DRAWN["figures"] = [file for name in FIGURES for file in figure_files(name)]
DRAWN["report"] = [PAGE]
# It also writes each system's figures, which Snakemake must not delete when a system is added.
TOGETHER = [file for name in figure_names(()) for file in figure_files(name)]
DRAWN["draw_all"] = DRAWN["report"] + DRAWN["tables"] + TOGETHER
CATEGORIES = {"html": "Report", "csv": "Tables", "png": "Figures"}
SHOWN = {PAGE, *DRAWN["tables"], *(file for file in TOGETHER if file.endswith("png"))}
OUTPUTS = {file: flow.path(file) for files in DRAWN.values() for file in files}
REPORTED = OUTPUTS | {
    file: report(OUTPUTS[file], category=CATEGORIES[kind], labels={"name": Path(file).stem})
    for file in SHOWN
    if (kind := file.rpartition(".")[2]) in CATEGORIES
}

for target, files in DRAWN.items():

    rule:
        name:
            target
        input:
            rules.results.output,
        output:
            [(REPORTED if target == "draw_all" else OUTPUTS)[file] for file in files],
        log:
            flow.path("logs", "report", f"{target}.log"),
        conda:
            "../envs/jobs.yaml"
        params:
            failfast=["draw"],
        localrule: True
        shell:
            failfast_command("{output:q}")


# A file that is asked for by its path comes from the narrowest rule.
workflow.ruleorder(*DRAWN)

REPORTS = list(rules.draw_all.output)
