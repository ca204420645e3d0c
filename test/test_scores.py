"""Fails when a score on the real clips drops. After a gain, record the new figure here."""

import pytest

pytest.importorskip(
    "trackeval", reason="the scorer needs NumPy 2; scripts/test runs this in an environment that has it"
)
from benchmarks.clips import figures

INSIDE = (88, 99)
# By the figure's name: how much worse than the recorded one it may be. A negative margin is for "higher is better".
MARGINS = {"hota": -0.3, "car_recall": -0.5, "position_error": 0.1, "heading": 0.2, "velocity": 0.02, "moving": 0.02}
MARGINS |= {"ego_speed": 0.1, "ego_yaw": 0.01, "ego_valid": -1, "lead_gap": 0.3, "lead_closing": 0.01, "false": 0}
RECORDED = {
    "boxes/*": {
        "hota_car": 84.85,
        "hota_pedestrian": 61.68,
        "car_recall_percent": 98.4,
        "position_error_mean_percent": 3.36,
        "velocity_error_mean": 0.58,
        "moving_velocity_error_mean": 0.71,
        "heading_error_mean_degrees": 4.12,
        "position_inside_95_percent": INSIDE,
        "velocity_inside_95_percent": INSIDE,
        "false_warnings": 0,
    },
    "drives/*": {
        "hota_car": 70.53,
        "position_error_mean_percent": 4.1,
        "velocity_error_mean": 0.61,
        "ego_speed_error_percent": 1.62,
        "ego_yaw_rate_rms_degrees": 0.19,
        "ego_valid_percent": 100,
        "lead_gap_error_percent": 1.13,
        "lead_closing_speed_error": 0.05,
        "false_warnings": 0,
    },
    "fleet/*": {
        "hota_car": 89.8,
        "position_error_mean_percent": 10.61,
        "velocity_error_mean": 1.11,
        "false_warnings": 0,
    },
    "robots/eth-sunnyday": {"hota_pedestrian": 52.24, "false_warnings": 0},
    "roadside/pets": {"hota_pedestrian": 62.27},
}


def holds(name, value, recorded):
    if isinstance(recorded, tuple):
        return recorded[0] <= value <= recorded[1]
    margin = next(margin for start, margin in MARGINS.items() if name.startswith(start))
    return value >= recorded + margin - 1e-9 if margin < 0 else value <= recorded + margin + 1e-9


@pytest.mark.parametrize("clips", RECORDED)
def test_no_score_has_dropped(data, yolox, clips):
    scores = figures(sorted(data.glob(clips)), yolox)
    assert {name: scores[name] for name, each in RECORDED[clips].items() if not holds(name, scores[name], each)} == {}
