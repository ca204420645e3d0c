"""Fails when a score on the real clips drops. The bounds lie just outside the figures in the manual."""

import pytest

pytest.importorskip(
    "trackeval", reason="the scorer needs NumPy 2; scripts/test runs this in an environment that has it"
)
from benchmarks.clips import clips_in, figures

INSIDE = (88, 99)
BOUNDS = {
    "boxes": {
        "hota_car": (84.3, 100),
        "hota_pedestrian": (60, 100),
        "car_recall_percent": (97.5, 100),
        "position_error_mean_percent": (0, 3.8),
        "velocity_error_mean": (0, 0.6),
        "heading_error_mean_degrees": (0, 4.6),
        "position_inside_95_percent": INSIDE,
        "velocity_inside_95_percent": INSIDE,
        "false_warnings": (0, 1),
    },
    "drives": {
        "hota_car": (67, 100),
        "position_error_mean_percent": (0, 4.8),
        "velocity_error_mean": (0, 0.9),
        "ego_speed_error_percent": (0, 2),
        "ego_yaw_rate_rms_degrees": (0, 0.25),
        "ego_valid_percent": (97, 100),
        "lead_gap_error_percent": (0, 5),
        "lead_closing_speed_error": (0, 0.18),
        "false_warnings": (0, 0),
    },
}


@pytest.mark.parametrize("folder", BOUNDS)
def test_no_score_has_dropped(data, yolox, folder):
    scores = figures(clips_in(data / folder), yolox)
    assert {key: scores[key] for key, (low, high) in BOUNDS[folder].items() if not low <= scores[key] <= high} == {}
