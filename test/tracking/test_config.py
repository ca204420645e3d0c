import ast
import re

from support.files import ROOT
from trackers_ros.tracking import config

FOLDER = ROOT / "trackers_ros" / "tracking"
# Those two define the layouts of the state and of the output.
SOURCES = [path for path in FOLDER.rglob("*.py") if path.name not in ("config.py", "table.py", "track.py")]


def test_no_tuned_number_stands_outside_the_config():
    """Small whole numbers count axes and edges, 12 is a uniform variance's, and tiny ones keep a quotient finite."""
    bare = [
        f"{path.name}:{node.lineno}: {node.value}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and type(node.value) in (int, float)
        if node.value not in (1, 2, 3, 4, 12) and node.value > 1e-6
    ]
    assert bare == []


def test_every_constant_is_used():
    text = "".join(path.read_text() for path in FOLDER.rglob("*.py"))
    assert {name for name in vars(config) if name.isupper()} == set(re.findall(r"config\.([A-Z_]+)\b", text))
