"""Writes api.md from the docstrings of the public names: `python docs/build_api.py`."""

import ast
import dataclasses
import functools
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import failfast

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

<!-- `python docs/build_api.py` writes this page from the docstrings. -->
<!-- fmt:off -->

This page has the names that most programs need, and then a line for each of the others.
`help(failfast.NAME)` gives every argument and attribute of a name, with an example. Those names,
the command line and the config keys are the public API, and failfast's subpackages are private.
Results are frozen and print readably."""
CHOSEN = (
    *("analyze", "Result", "Answer", "Estimate", "Floor", "Ceiling", "load_system"),
    *("Decoder", "Decoded", "Offers"),
)
"""The names that get a whole entry."""


def call(name: str, function: object) -> str:
    """The name, with its parameters and their defaults."""
    found = inspect.signature(function)
    given = (each for each in found.parameters.values() if each.name not in ("self", "cls"))
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return f"{name}{bare}"


def prose(docstring: str) -> Iterator[str]:
    """A docstring's paragraphs and sections, as Markdown."""
    text, *sections = re.split(r"^(Args|Returns|Raises|Examples):\n", docstring, flags=re.M)
    yield text.strip()
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Args":
            entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", body))
            yield table("argument", [(names, meaning) for names, _, meaning in entries])
        elif title != "Examples":
            yield f"**{title}:** {body}"


def table(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"| {heading} | meaning |", "|---|---|"]
    for names, meaning in rows:
        quoted = ", ".join(f"`{name}`" for name in re.split(r", (?![^(]*\))", names))
        lines.append(f"| {quoted} | " + " ".join(meaning.split()).replace("|", r"\|") + " |")
    return "\n".join(lines)


def fields(kind: type) -> dict[str, str]:
    """Each field of a dataclass, with the string that follows it in the source."""
    if not dataclasses.is_dataclass(kind):
        return {}
    found = {field.name: "" for field in dataclasses.fields(kind)}
    for base in filter(dataclasses.is_dataclass, reversed(kind.__mro__)):
        for line, after in itertools.pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(line, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[line.target.id] = after.value.value
    return found


def summary(item: object) -> str:
    return (inspect.getdoc(item) or "").partition("\n\n")[0].rstrip(":")


def members(kind: type) -> list[tuple[str, str]]:
    """The attributes and methods that have a description and are not marked as private."""
    rows = list(fields(kind).items())
    own = (base for base in kind.__mro__ if base.__module__.startswith("failfast"))
    for member in dict.fromkeys(each for base in own for each in vars(base) if each[0] != "_"):
        item = getattr(kind, member)
        if isinstance(item, property | functools.cached_property):
            rows.append((member, summary(item)))
        elif inspect.isroutine(item):
            rows.append((call(member, item), summary(item)))
    return [(name, text) for name, text in rows if text and not text.startswith("Private")]


def entry(name: str) -> Iterator[str]:
    item = getattr(failfast, name)
    yield f"## {name}"
    if inspect.isfunction(item):
        yield f"```text\n{textwrap.fill(call(name, item), 96, subsequent_indent='    ')}\n```"
    yield from prose(inspect.getdoc(item))
    if inspect.isclass(item):
        yield table("member", members(item))


def page() -> str:
    others = sorted(set(failfast.__all__) - set(CHOSEN), key=lambda name: (name[0].isupper(), name))
    lines = table("name", [(name, summary(getattr(failfast, name))) for name in others])
    entries = (part for name in CHOSEN for part in entry(name))
    return "\n\n".join([INTRODUCTION, *entries, "## Other names", lines]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
