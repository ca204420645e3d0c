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
MARGINS |= {"doubled": 0.8, "scan_found": -2, "scan_known": -3, "scan_phantom": 0.8, "scan_wrongly": 0.8}
# From images, the rounding of one corner, which differs between processors, moves these by so much.
FROM_IMAGES = MARGINS | {"hota": -0.7, "position_error": 0.3, "velocity": 0.05, "ego_yaw": 0.02, "lead_gap": 1.5}
RECORDED = {
    "boxes/*": {
        "hota_car": 84.93,
        "hota_pedestrian": 62.25,
        "car_recall_percent": 98.33,
        "position_error_mean_percent": 3.43,
        "velocity_error_mean": 0.58,
        "moving_velocity_error_mean": 0.7,
        "heading_error_mean_degrees": 4.31,
        "position_inside_95_percent": INSIDE,
        "velocity_inside_95_percent": INSIDE,
        "false_warnings": 1,
    },
    "drives/*": {
        "hota_car": 71.0,
        "position_error_mean_percent": 4.25,
        "velocity_error_mean": 0.75,
        "doubled_vehicles_percent": 0.07,
        "scan_found_percent": 90.58,
        "scan_phantom_percent": 1.83,
        "scan_wrongly_clear_percent": 3.24,
        "scan_known_free_percent": 92.32,
        "ego_speed_error_percent": 1.23,
        "ego_yaw_rate_rms_degrees": 0.22,
        "ego_valid_percent": 100.0,
        "lead_gap_error_percent": 3.63,
        "lead_closing_speed_error": 0.04,
        "false_warnings": 0,
    },
    "fleet/*": {
        "hota_car": 90.11,
        "position_error_mean_percent": 6.25,
        "position_inside_95_percent": INSIDE,
        "velocity_error_mean": 0.72,
        "moving_velocity_error_mean": 1.09,
        "false_warnings": 0,
    },
    "robots/eth-sunnyday": {"hota_pedestrian": 57.41, "false_warnings": 0},
    "roadside/pets": {"hota_pedestrian": 66.4},
}


def holds(name, value, recorded, margins):
    if isinstance(recorded, tuple):
        return recorded[0] <= value <= recorded[1]
    margin = next(margin for start, margin in margins.items() if name.startswith(start))
    return value >= recorded + margin - 1e-9 if margin < 0 else value <= recorded + margin + 1e-9


@pytest.mark.parametrize("clips", RECORDED)
def test_no_score_has_dropped(data, yolox, clips):
    scores = figures(sorted(data.glob(clips)), yolox)
    margins = FROM_IMAGES if clips.startswith(("drives", "robots")) else MARGINS
    dropped = [name for name, each in RECORDED[clips].items() if not holds(name, scores[name], each, margins)]
    assert {name: scores[name] for name in dropped} == {}
