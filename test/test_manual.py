import doctest
import re
import subprocess
import sys

import pytest

from support.files import ROOT
from trackers_ros.simulation.scene_file import read_scene

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["estimation.md", "python.md"])
def test_the_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs" / page).read_text().replace("```", "\n")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, page, page, 0))
    assert result.attempted > 5 and not result.failed


def test_the_example_scene_is_valid(tmp_path):
    (tmp_path / "s.yaml").write_text(re.search("```yaml\n(.*?)```", (ROOT / "docs/simulation.md").read_text(), re.S)[1])
    assert read_scene(str(tmp_path / "s.yaml")).first_impact()


def test_the_parameter_page_is_current():
    made = subprocess.run([sys.executable, ROOT / "scripts/parameter_page.py"], capture_output=True, check=True).stdout
    assert made == (ROOT / "docs/parameters.md").read_bytes()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
