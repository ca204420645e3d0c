import numpy as np
import pytest
import yaml

from support.files import ROOT
from support.worlds import scenes_of, street
from trackers_ros.collision.obstacles import clearing_points, obstacle_points
from trackers_ros.simulation.world import Actor

NAV2 = yaml.safe_load((ROOT / "config" / "nav2.yaml").read_text())
COSTMAP = NAV2["local_costmap"]["local_costmap"]["ros__parameters"]


def test_the_points_cover_the_present_and_the_next_footprints_at_a_height_that_nav2_keeps():
    scene = scenes_of(street(Actor(12, 0, 0, 5), speed=5))[-1]
    points, monitor = obstacle_points(scene.tracks), NAV2["collision_monitor"]["ros__parameters"]["road_users"]
    assert (points[:, 0].min(), points[:, 0].max()) == pytest.approx((12 - 2.1, 12 + 2.1 + 5), abs=1.2)
    assert monitor["min_height"] < points[:, 2].min() <= points[:, 2].max() < monitor["max_height"]
    assert points[:, 2].max() < COSTMAP["road_users"]["footprints"]["max_obstacle_height"]
    assert obstacle_points([]).shape == (0, 3)


@pytest.mark.parametrize("heading", [0, 0.4, 2.2])
def test_the_clearing_rays_cross_every_cell_of_the_examples_window(heading):
    """As Nav2's obstacle layer does it: cut each ray at the window, then draw a line of cells to there."""
    cells, reach = round(COSTMAP["width"] / COSTMAP["resolution"]), COSTMAP["width"] / 2
    ends = clearing_points()[:, :2] @ (1, 1j) * np.exp(1j * heading)
    ends *= (reach - 0.001) / np.maximum(np.abs(ends.real), np.abs(ends.imag))
    assert np.abs(ends).max() < min(COSTMAP["road_users"]["clearing"]["raytrace_max_range"], 30)
    cleared = np.zeros((cells, cells), bool)
    for end in np.floor(np.column_stack([ends.real, ends.imag]) / COSTMAP["resolution"]).astype(int):
        length = np.abs(end).max()
        line = np.sign(end) * ((np.arange(length + 1)[:, None] * np.abs(end) + length // 2) // length)
        cleared[tuple((line + cells // 2).T)] = True
    assert cleared.all()
