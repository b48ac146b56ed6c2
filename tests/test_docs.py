import re
import runpy
from pathlib import Path

import nbformat
import pytest
import yaml
from nbclient import NotebookClient
from traitlets.config import Config

from studies import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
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


def assert_same_answer(printed, shown):
    """The last intervals overlap. Their digits may move with a library's version."""
    ends = [[*map(float, INTERVAL.findall(text)[-1])] for text in (printed, shown)]
    assert max(low for low, _ in ends) <= min(high for _, high in ends), printed


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names, printed = {}, ""
    text = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for language, block in re.findall(r"```(python|sh|text)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = run(tmp_path, "bash", "-ec", block)
        elif INTERVAL.search(block):
            assert_same_answer(printed, block)
        else:
            assert printed == block
    answer, floor = names["answer"], names["result"].onset.rate(1e-5)
    assert floor < answer.high < 3 * floor
    assert answer.verdict == "confirmed"
    assert (tmp_path / "results/report.html").exists()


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
