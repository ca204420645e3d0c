"""benchmarks/recovery.py times the same."""

from support.launch_reader import read_launch
from support.live import NODES, kill_each


def test_each_nodes_death_shows_and_its_restart_mends_all(graph, drive, yolox):
    assert [name for name, _, _ in kill_each(graph, drive, yolox)] == list(NODES)


def test_the_launch_file_respawns_them():
    assert {node.executable for node in read_launch("dashcam.launch.xml") if node.respawns} == set(NODES)
