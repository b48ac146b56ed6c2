"""The manual's links hold, it names every option, and its examples run."""

import re
import runpy
import shlex
from pathlib import Path

import click
import nbformat
import pytest
import yaml
from nbclient import NotebookClient
from traitlets.config import Config

import failfast
from failfast.cli._main import cli as commands
from failfast.study._config import make_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES.append(ROOT / "CHANGELOG.md")
TUTORIAL = ROOT / "docs/tutorial.md"
NOTEBOOK = ROOT / "docs/tour.ipynb"
INTERVAL = re.compile(r"\[(\d[\d.e-]*), (\d[\d.e-]*)\]")


def test_the_api_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/build_api.py"))["page"]()
    assert page == (ROOT / "docs/api.md").read_text("utf-8"), "run `python docs/build_api.py`"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return {*names, *(f"{name}-1" for name in names if names.count(name) > 1)}


@pytest.mark.parametrize("page", [*PAGES, NOTEBOOK], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]+`", "code", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_citation_has_the_version_of_the_package():
    version = yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
    assert f'version = "{version}"' in (ROOT / "pyproject.toml").read_text()


def test_the_contributors_page_names_files_that_exist():
    text = (ROOT / "docs/contributing.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", text)
    assert len(paths) > 10
    places = (ROOT, ROOT / "src/failfast")
    assert [path for path in paths if not any((place / path).exists() for place in places)] == []


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def calls(block):
    """The arguments of each `failfast` command in a shell block."""
    lines = block.replace("\\\n", " ").splitlines()
    parts = (shlex.split(part, comments=True) for line in lines for part in line.split("&&"))
    return [words[1:] for words in parts if words[:1] == ["failfast"]]


def test_the_manual_names_every_command_and_option():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    words, context = set(re.findall(r"--[\w-]+|(?<=failfast )\w+", manual)), click.Context(commands)
    for name in commands.list_commands(context):
        command = commands.get_command(context, name)
        if not command.hidden and name != "draw":
            options = (each for each in command.params if isinstance(each, click.Option))
            missing = [o.opts for o in options if not words & {*o.opts, *o.secondary_opts}]
            assert name in words
            assert missing == []


def test_every_command_in_the_manual_parses():
    shown = [
        call for page in PAGES for _, text in blocks(page, "sh|console") for call in calls(text)
    ]
    assert len(shown) > 20
    for name, *arguments in shown:
        context = click.Context(commands)
        command = commands.get_command(context, name)
        _, left_over, _ = command.make_parser(click.Context(command)).parse_args(arguments)
        assert left_over == []


def test_every_config_in_the_manual_is_valid():
    configs = [text for page in ROOT.glob("docs/*.md") for _, text in blocks(page, "yaml")]
    assert configs
    for text in configs:
        assert make_study(yaml.safe_load(text)).cases


def assert_same_output(printed, shown):
    """Intervals overlap in order, as their digits may move. Any other text is the same."""
    expected = INTERVAL.findall(shown)
    if not expected:
        assert printed == shown
        return
    found = INTERVAL.findall(printed)[-len(expected) :]
    for (low, high), (shown_low, shown_high) in zip(found, expected, strict=True):
        assert float(low) <= float(shown_high), printed
        assert float(shown_low) <= float(high), printed


def run_examples(page, cli, capfd):
    """Run the Python and shell blocks in order. The tutorial's text blocks are their output."""
    names, printed = {"failfast": failfast}, ""
    for language, block in blocks(page, "python|sh|text"):
        if language == "python":
            capfd.readouterr()
            exec(block, names)
            printed = capfd.readouterr().out
        elif language == "sh":
            runs = [cli(*arguments) for arguments in calls(block)]
            assert {run.code for run in runs} == {0}, [run.err for run in runs]
            printed = runs[-1].out
        elif page == TUTORIAL:
            assert_same_output(printed, block)
    return names


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    return tmp_path


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows_and_its_store_opens(folder, cli, capfd):
    names = run_examples(TUTORIAL, cli, capfd)
    answer, floor = names["answer"], names["result"].onset.rate(1e-5)
    assert floor < answer.high < 3 * floor
    assert answer.verdict == "confirmed"
    assert (folder / "results/report.html").exists()
    assert run_examples(ROOT / "docs/output.md", cli, capfd)["result"].answer().low == answer.low


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if blocks(page, "python|sh") and page.stem not in ("tutorial", "output")
    ],
    ids=lambda page: page.stem,
)
def test_the_examples_run(page, folder, cli, capfd):
    _, writing_the_circuit = blocks(TUTORIAL, "python")[0]
    exec(writing_the_circuit, {})
    run_examples(page, cli, capfd)


@pytest.mark.slow
def test_the_readme_prints_what_it_shows(cli):
    (_, command), (_, shown) = blocks(ROOT / "README.md", "console|text")
    assert_same_output(cli(*calls(command)[0]).out, shown)


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    assert NOTEBOOK.stat().st_size < 60_000
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    # The kernel listens on sockets in the file system, and on no port.
    NotebookClient(notebook, config=Config({"KernelManager": {"transport": "ipc"}})).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert {"text/html", "image/png"} <= kinds
