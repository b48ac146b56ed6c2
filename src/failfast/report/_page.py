"""report.html: one file, with its pictures inside it."""

import base64
import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import jinja2
from markupsafe import Markup, escape

from failfast.analysis import VERDICTS, Comparison, Family, Result, beside_families, overlap_in
from failfast.core import DIGITS, SUPERSCRIPTS, count, number, percent, setting, slug
from failfast.records import COLUMNS, SKIPPED, Row, rows_of
from failfast.report._names import COMPARISON, failure
from failfast.report._summaries import minweight_cells
from failfast.store import versions

_POWER = re.compile(f"(?<=10)[{SUPERSCRIPTS}]+")
_MANY = 8
"""With more systems the page has one table of rates, and links to each system's figures."""
_picture: ContextVar[Callable[[str], bytes]] = ContextVar("picture")
_LOWERED = str.maketrans(SUPERSCRIPTS, DIGITS.replace("-", "−"))


@dataclass(frozen=True)
class Section:
    """One result, as the templates see it: `section.rates` is the rows of that table."""

    result: Result
    _rows: dict[str, list[Row]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> list[Row]:
        if name not in COLUMNS:  # Jinja then looks for an attribute.
            raise KeyError(name)
        if name not in self._rows:
            self._rows[name] = rows_of(self.result.table(name))
        return self._rows[name]

    def by_p(self, name: str) -> dict[float, list[Row]]:
        rows = defaultdict(list)
        for row in self[name]:
            rows[row["p"]].append(row)
        return rows

    @property
    def warnings(self) -> list[str]:
        return [*self.result.warnings, *self.result.tables.remarks("origin")]

    @property
    def missing(self) -> list[str]:
        return [*self.result.notes, *self.result.tables.remarks(SKIPPED)]

    @property
    def cleared(self) -> str:
        if self.result.system.seed_bits:
            return "No weight is cleared, since a set's verdict depends on random outcomes."
        if not (weight := self.result.cleared_weight):
            return "Not even the single faults were all decoded."
        sets = "Every single fault" if weight == 1 else f"Every set of up to {weight} faults"
        return f"{sets} was decoded or is proven correctable (the cleared weight)."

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
    picture: Callable[[str], bytes],
    errors: list[str],
    families: Sequence[Family] = (),
    ratios: Sequence[Comparison] = (),
) -> str:
    """A part that cannot be shown is added to `errors`, which the page lists at its top."""
    sections = [Section(result) for result in results]

    many = len(sections) > _MANY

    def part(template: str, section: Section) -> Markup:
        try:
            return Markup(
                _render(
                    template, picture, many=many, section=section, result=section.result, part=part
                )
            )
        except Exception as error:
            errors.append(failure(f"the part {template} of {section.result.name}", error))
            return Markup()

    def exclusive(own: str, other: str, p: float) -> Iterator[Row]:
        named = {row["column"]: row for row in by_name[own].tables.rows("exclusive_faults")}
        for row in overlap_in(by_name[own], by_name[other], p, "exclusive"):
            columns = map(int, row["columns"].split())
            yield row | {"faults": [named.get(j, {"fault": f"column {j}"}) for j in columns]}

    by_name = {result.name: result for result in results}
    values = {"sections": sections, "comparison": COMPARISON, "part": part, "families": families}
    values |= {"ratios": beside_families(ratios, families), "exclusive": exclusive}
    return _render("report.html", picture, errors=errors, many=many, **values)


def notebook_html(result: Result) -> str:
    """The table of answers and the figure of rates, as a fragment of HTML."""
    from failfast.report._figures import OF_ONE_SYSTEM
    from failfast.report._style import render

    def picture(name: str) -> bytes:
        return render(OF_ONE_SYSTEM["rates"](result)[0], "png")

    return _render("notebook.html", picture, section=Section(result))


def _render(
    template: str, picture: Callable[[str], bytes], *, many: bool = False, **values: object
) -> str:
    token = _picture.set(picture)
    try:
        return _environment(many).get_template(template).render(versions=versions(), **values)
    finally:
        _picture.reset(token)


@functools.cache
def _environment(many: bool) -> jinja2.Environment:
    """It is kept, since compiling a template takes far longer than filling it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("failfast.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_raised,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "setting": setting,
        "whole": count,
        "percent": percent,
        "marked": minweight_cells,
    }
    environment.tests["known"] = lambda value: value == value
    environment.globals["picture"] = lambda name: Markup(
        base64.b64encode(_picture.get()(name)).decode()
    )
    environment.globals["many"] = many
    return environment


def _raised(value: Any) -> Any:
    """Powers of ten as <sup>, since few fonts have all the raised digits in one size."""
    if not isinstance(value, str) or not _POWER.search(value):
        return value
    return Markup(_POWER.sub(lambda m: f"<sup>{m[0].translate(_LOWERED)}</sup>", escape(value)))
