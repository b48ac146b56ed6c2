"""The files of a report. The workflow reads this, so it imports nothing heavy."""

from collections.abc import Iterable

from failfast.records import TABLES

STUDY_TABLES = ("families", "distances", "comparisons", "sinter")
"""Those of all systems together."""
LATEX_TABLES = ("answer", "system", "minweight")
PAGE = "report.html"
ERRORS = "report-errors.txt"
"""Beside the page, if a table or figure could not be made: a line for each."""
COMPARISON, FAMILIES = "comparison", "families"


def figure_names(systems: Iterable[tuple[str, bool, bool]]) -> list[str]:
    """From each system's slug, and whether it has splitting and a cut on confidence."""
    names = [COMPARISON, FAMILIES]
    for slug, splitting, cut in systems:
        kinds = ("rates", "spectrum", "sensitivity", *["splitting"] * splitting, *["gaps"] * cut)
        names += [f"{kind}-{slug}" for kind in kinds]
    return names


def table_files(name: str) -> list[str]:
    suffixes = ("csv", "tex") if name in LATEX_TABLES else ("csv",)
    return [f"tables/{name}.{suffix}" for suffix in suffixes]


def figure_files(name: str) -> list[str]:
    return [f"figures/{name}.{suffix}" for suffix in ("pdf", "png", "csv")]


def report_files(figures: Iterable[str]) -> list[str]:
    """All that a report with these figures may write."""
    tables = (file for name in TABLES + STUDY_TABLES for file in table_files(name))
    return [PAGE, ERRORS, *tables, *(file for name in figures for file in figure_files(name))]


def failure(what: str, error: Exception) -> str:
    """A line for `ERRORS`."""
    cause = " ".join(str(error).split())
    return f"Could not make {what}: {type(error).__name__}: {cause}"
