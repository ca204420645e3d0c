"""benchmarks/recovery.py times the same."""

from xml.etree import ElementTree

from support.files import ROOT
from support.live import NODES, kill_each


def test_each_nodes_death_shows_and_its_restart_mends_all(graph, drive, yolox):
    assert [name for name, _, _ in kill_each(graph, drive, yolox)] == list(NODES)


def test_the_launch_file_respawns_them():
    nodes = ElementTree.parse(ROOT / "launch" / "dashcam.launch.xml").iterfind("node[@respawn='true']")
    assert {node.get("exec") for node in nodes} == set(NODES)
