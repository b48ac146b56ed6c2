"""report.html: one file, with its pictures inside it."""

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
from markupsafe import Markup, escape

from failfast._names import slug
from failfast.report import _numbers
from failfast.report._answer import VERDICTS
from failfast.report._names import COMPARISON
from failfast.report._summaries import Row, minweight_cells
from failfast.report._table import rows_of
from failfast.store._format import versions
from failfast.store._results import Result, Table

_POWER = re.compile(f"(?<=10)[{_numbers.SUPERSCRIPTS}]+")
_LOWERED = str.maketrans(_numbers.SUPERSCRIPTS, _numbers.DIGITS.replace("-", "−"))


@dataclass(frozen=True)
class Section:
    """One result, as the templates see it: `section.answer` is the rows of that table."""

    result: Result
    table: Callable[[Result, str], Table]

    def __getitem__(self, name: str) -> list[Row]:
        return rows_of(self.table(self.result, name))

    @property
    def slug(self) -> str:
        return slug(self.result.name)

    @property
    def worst(self) -> list[Row]:
        """The answers that share the worst verdict, from the lowest p."""
        rows = sorted(self["answer"], key=lambda row: row["p"])
        worst = min((row["verdict"] for row in rows), key=VERDICTS.index, default=None)
        return [row for row in rows if row["verdict"] == worst]


def render_page(
    results: Sequence[Result],
    table: Callable[[Result, str], Table],
    picture: Callable[[str], bytes],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("failfast.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_raised,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _numbers.number,
        "setting": _numbers.setting,
        "whole": _numbers.count,
        "percent": _numbers.percent,
        "marked": minweight_cells,
    }
    environment.tests["known"] = lambda value: value == value
    environment.globals["picture"] = lambda name: Markup(base64.b64encode(picture(name)).decode())
    return environment.get_template("report.html").render(
        sections=[Section(result, table) for result in results],
        comparison=COMPARISON,
        versions=versions(),
    )


def _raised(value: Any) -> Any:
    """Powers of ten as <sup>, since few fonts have all the raised digits in one size."""
    if not isinstance(value, str) or not _POWER.search(value):
        return value
    return Markup(_POWER.sub(lambda m: f"<sup>{m[0].translate(_LOWERED)}</sup>", escape(value)))
