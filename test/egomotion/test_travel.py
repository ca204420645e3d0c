"""Whether a few corners that stream among many still ones mean that we travel."""

import numpy as np
import pytest

from trackers_ros.egomotion.relative_pose import Fit, RelativePose
from trackers_ros.egomotion.travel import judge_travel


@pytest.mark.parametrize(("backwards", "travels"), [(0, True), (8, False)], ids=["one way", "both ways, as noise"])
def test_a_few_corners_show_travel_only_if_they_stream_one_way(backwards, travels):
    count = 150
    parallax = np.zeros(count)
    parallax[:8], parallax[8 : 8 + backwards] = 0.002, -0.002
    bearings = 0.3 * (-1.0) ** np.arange(count)
    directions = np.column_stack([np.cos(bearings), np.sin(bearings), np.zeros(count)])
    every, pose = np.ones(count, bool), RelativePose(np.eye(3), 0, 0, 0, np.eye(6))
    fit = Fit(pose, every, parallax, np.full(count, 0.0004), np.full(count, 0.3))
    travel = judge_travel(fit, directions, parallax == 0, every, every, lost=0, stood=False)
    assert (travel.travels, travel.stands) == (travels, not travels)
