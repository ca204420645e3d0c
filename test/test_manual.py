import doctest
import importlib
import re
import runpy
import shlex
from collections import defaultdict

import pytest

from support.files import ROOT
from trackers_ros.cli.arguments import command_parser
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


def test_the_commands_are_understood():
    text = "\n".join(page.read_text() for page in PAGES).replace("\\\n", " ")
    commands = re.findall(r"^ *(?:trackers-ros|scripts/run) +(\w.*)", text, re.M)
    assert len(commands) > 10
    for command in commands:
        command_parser().parse_args(shlex.split(command, comments=True))


def test_the_public_names_are_those_listed():
    listed, public = defaultdict(set), {"trackers_ros.errors": {"InputError"}}
    for module, names in re.findall(
        r"^\| `(trackers_ros\.\w+)` \|(.*?)\|", (ROOT / "docs/python.md").read_text(), re.M
    ):
        listed[module].update(re.findall(r"\w+", names))
    for file in [*ROOT.glob("trackers_ros/*.py"), *ROOT.glob("trackers_ros/*/__init__.py")]:
        if "__all__" in file.read_text():
            module = "trackers_ros." + (file.parent.name if file.stem == "__init__" else file.stem)
            public[module] = set(importlib.import_module(module).__all__)
    assert listed == public


@pytest.mark.parametrize("page", ["how-it-works.md", "contributing.md"])
def test_the_files_that_are_named_exist(page):
    named = re.findall(r"`([a-z_/]+(?:\.\w+|/))`(?:: `(\w+)`)?", (ROOT / "docs" / page).read_text())
    files = [(path, name) for path, name in named if "/" in path or path.endswith(".py")]
    assert len(files) > 20
    for path, name in files:
        found = next((folder / path for folder in (ROOT / "trackers_ros", ROOT) if (folder / path).exists()), None)
        assert found and (not name or name in found.read_text()), (path, name)


def test_the_parameter_tables_are_current():
    pages = runpy.run_path(str(ROOT / "scripts/parameter_page.py"))["pages"]()
    assert [path.name for path, text in pages.items() if path.read_text() != text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (path, anchor)
