import doctest
import re
import runpy

import pytest

from support.files import ROOT
from trackers_ros.simulation.scene_file import read_scene

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", ["estimation.md", "measurers.md", "python.md"])
def test_the_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs" / page).read_text().replace("```", "\n")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert result.attempted > 5 and not result.failed


def test_the_example_scene_is_valid(tmp_path):
    (tmp_path / "s.yaml").write_text(re.search("```yaml\n(.*?)```", (ROOT / "docs/simulation.md").read_text(), re.S)[1])
    assert read_scene(str(tmp_path / "s.yaml")).first_impact()


def test_the_parameter_tables_are_current():
    pages = runpy.run_path(str(ROOT / "scripts/parameter_page.py"))["pages"]()
    assert [path.name for path, text in pages.items() if path.read_text() != text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
