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

The public API is the names on this page, with their documented arguments and attributes, the
command line, and the config keys. A program written against these keeps working in later releases.
Everything in `failfast`'s subpackages is private. The examples run as tests, after
`import failfast, numpy, stim`. In signatures, `File` is a path, `Indices` is some integers or text
such as "0-3,7", and `Matrix` is an array, a SciPy sparse matrix or a path.

Results are frozen and print readably. `analyze` uses all cores. The single techniques run in the
calling process; for more cores, use their commands with `--workers`."""
SUBJECTS = {
    "Analysis": ("study", "analysis", "store"),
    "Systems": ("system",),
    "Decoders": ("decoders",),
    "Sampling": ("sampling",),
    "Fits": ("spectrum",),
    "Distance and onset": ("minweight",),
    "Chains of failures": ("splitting",),
    "Importance sampling": ("importance",),
    "Figures": ("report",),
    "Counts, intervals and errors": ("core",),
}
"""The packages whose names stand under each heading."""


def signature(name: str, function: object) -> str:
    """With the annotations as they are written, which is the same under every Python."""
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    given = node.args
    written = {each.arg: each.annotation for each in given.args + given.kwonlyargs}
    parts = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        if each.name not in ("self", "cls"):
            default = "" if each.default is each.empty else f" = {each.default!r}"
            parts.append(f"{each.name}: {_annotation(written[each.name])}{default}")
    result = "" if node.name == "__init__" else f" -> {_annotation(node.returns)}"
    line = f"{name}({', '.join(parts)}){result}"
    if len(line) > 96:
        line = f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){result}"
    return f"```text\n{line}\n```"


def _annotation(node: ast.expr) -> str:
    return ast.unparse(node).replace("'", "")


def prose(docstring: str) -> Iterator[str]:
    """A docstring's paragraphs and sections, as Markdown."""
    text, *sections = re.split(r"^(Args|Returns|Raises|Examples):\n", docstring, flags=re.M)
    yield text.strip()
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Args":
            entries = (entry.partition(": ") for entry in re.split(r"\n(?=\S)", body))
            yield table("argument", [(names, meaning) for names, _, meaning in entries])
        else:
            yield f"```pycon\n{body}\n```" if title == "Examples" else f"**{title}:** {body}"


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
    return {name: text for name, text in found.items() if not text.startswith("Private")}


def members(name: str, kind: type) -> Iterator[str]:
    """A table of the attributes and the methods that need one line, and then the other methods."""
    rows, longer = list(fields(kind).items()), []
    own = (base for base in kind.__mro__ if base.__module__.startswith("failfast"))
    for member in dict.fromkeys(each for base in own for each in vars(base) if each[0] != "_"):
        item = getattr(kind, member)
        text = inspect.getdoc(item) or ""
        if isinstance(item, property | functools.cached_property):
            rows.append((member, text))
        elif inspect.isroutine(item) and "Args:" in text:
            longer += [f"#### {name}.{member}", signature(member, item), *prose(text)]
        elif inspect.isroutine(item):
            arguments = (each for each in inspect.signature(item).parameters if each != "self")
            rows.append((f"{member}({', '.join(arguments)})", text))
    if described := [row for row in rows if row[1]]:
        yield table("member", described)
    if bare := [f"`{member}`" for member, text in rows if not text]:
        yield f"It also has {', '.join(bare)}."
    yield from longer


def entry(name: str) -> Iterator[str]:
    item = getattr(failfast, name)
    yield f"### {name}"
    function = item.__init__ if inspect.isclass(item) else item
    is_written = inspect.isfunction(function) and function.__module__.startswith("failfast")
    if is_written and not dataclasses.is_dataclass(item):
        yield signature(name, function)
    yield from prose(inspect.getdoc(item))
    if inspect.isclass(item):
        yield from members(name, item)


def page() -> str:
    subject_of = {package: title for title, packages in SUBJECTS.items() for package in packages}
    names = {title: [] for title in SUBJECTS}
    for name in sorted(failfast.__all__, key=lambda name: (name[0].isupper(), name)):
        names[subject_of[getattr(failfast, name).__module__.split(".")[1]]].append(name)
    index, body = ["| for | names |", "|---|---|"], []
    for title, own in names.items():
        if own:
            links = ", ".join(f"[`{name}`](#{name.lower()}{_suffix(name)})" for name in own)
            index.append(f"| {title} | {links} |")
            body += [f"## {title}", *(part for name in own for part in entry(name))]
    return "\n\n".join([INTRODUCTION, "\n".join(index), *body]) + "\n"


def _suffix(name: str) -> str:
    """`Fit` follows `fit`, and Markdown numbers the second of two equal anchors."""
    return "-1" if name[0].isupper() and name.lower() in failfast.__all__ else ""


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
