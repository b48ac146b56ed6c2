"""The report, its figures and its tables.

Each target writes just its own files, in one process. They all have the same command, so Snakemake
takes a file as up to date whichever of them wrote it.
"""

from failfast.records import TABLES
from failfast.report import PAGE, STUDY_TABLES, figure_files, figure_names, table_files

FIGURES = figure_names((case.slug, case.splitting is not None) for case in flow.study.cases)
DRAWN = {f"table-{name}": table_files(name) for name in TABLES + STUDY_TABLES}
DRAWN |= {f"figure-{name}": figure_files(name) for name in FIGURES}
DRAWN["tables"] = [file for name in TABLES + STUDY_TABLES for file in table_files(name)]
DRAWN["figures"] = [file for name in FIGURES for file in figure_files(name)]
DRAWN["report"] = [PAGE]
DRAWN["draw_all"] = DRAWN["report"] + DRAWN["tables"] + DRAWN["figures"]

for target, files in DRAWN.items():

    rule:
        name:
            target
        input:
            rules.results.output,
        output:
            [flow.path(file) for file in files],
        log:
            flow.path("logs", "report", f"{target}.log"),
        params:
            folder=lambda wildcards, input: os.path.dirname(input[0]) or ".",
        localrule: True
        shell:
            "{FAILFAST} draw {params.folder:q} {output:q}" + LOGGED


# A file that is asked for by its path comes from the narrowest rule.
workflow.ruleorder(*DRAWN)

REPORTS = list(rules.draw_all.output)
