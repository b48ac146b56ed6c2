import re
from pathlib import Path

import pytest

import failfast
from studies import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    for name in failfast.__all__:
        assert getattr(failfast, name).__doc__
        assert f"`{name}`" in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_tutorial_runs_and_its_rates_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    text = (ROOT / "docs/tutorial.md").read_text()
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            run(tmp_path, "bash", "-ec", code)
    result, floor = names["result"], names["onset"].rate(1e-5)
    rates = [x.rate(1e-5) for x in (result.fit, result.splitting, names["curve"], names["chains"])]
    assert max(floor, *(rate.low for rate in rates)) <= min(rate.high for rate in rates)
    assert all(floor / 2 < rate.value < 3 * floor for rate in rates)
    assert (tmp_path / "results/report.html").exists()
