"""The files of a report. The workflow reads this, so it imports nothing heavy."""

from collections.abc import Iterable

TABLES = (
    *("answer", "rates", "system"),
    *("samples", "spectrum", "fit", "fit_parameters", "groups", "group_samples"),
    *("minweight", "witness"),
    *("splitting", "levels", "histograms", "overlap", "lightest"),
    *("importance", "importance_weights"),
)
LATEX_TABLES = ("answer", "system", "minweight")
PAGE = "report.html"
COMPARISON = "comparison"


def figure_names(systems: Iterable[tuple[str, bool]]) -> list[str]:
    """From each system's slug, and whether it has splitting."""
    names = [COMPARISON]
    for slug, splitting in systems:
        kinds = ("rates", "spectrum", "splitting") if splitting else ("rates", "spectrum")
        names += [f"{kind}-{slug}" for kind in kinds]
    return names


def table_files(name: str) -> list[str]:
    suffixes = ("csv", "tex") if name in LATEX_TABLES else ("csv",)
    return [f"tables/{name}.{suffix}" for suffix in suffixes]


def figure_files(name: str) -> list[str]:
    return [f"figures/{name}.{suffix}" for suffix in ("pdf", "png", "csv")]
