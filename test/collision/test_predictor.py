from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.scenes import HARMLESS, LATEST, lead_time, passes
from support.files import ROOT, rows
from support.worlds import PERSON, scenes_of, street
from trackers_ros.cli.main import main
from trackers_ros.collision import Plan
from trackers_ros.collision.avoidance import required_steering
from trackers_ros.collision.levels import Levels
from trackers_ros.collision.predictor import CollisionPredictor
from trackers_ros.io import read_parameters
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames, until_impact
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Actor, Manoeuvre


@pytest.mark.parametrize("name", [*LATEST, *HARMLESS])
def test_each_scene_is_warned_of_in_time_or_not_at_all(name):
    assert all(passes(name, lead_time(name, seed)) for seed in range(2))


@pytest.mark.parametrize(("name", "seed"), [("stopped_car", 0), ("slower_lead", 1)])
def test_from_the_images_of_a_dashcam_with_no_calibration(name, seed):
    assert passes(name, lead_time(name, seed, dashcam=True))


@pytest.fixture(scope="module")
def approach():
    """At 10 m/s, with a standing car."""
    return scenes_of(street(Actor(50), duration=2))[-1]


def standing_at(scene, x, y, deviation, existence=1.0):
    track, count = scene.tracks[0], len(scene.tracks[0].path)
    return replace(
        track,
        existence_probability=existence,
        state=np.array([x, y, 0, 0, 0, 0, 0, 0.0]),
        size=np.array([4, 1.8, 1.5]),
        path=np.tile([x, y, 0, 0, 0.0], (count, 1)),
        path_covariances=np.tile(np.diag([1, deviation**2, 0]), (count, 1, 1)),
    )


@pytest.mark.parametrize(("y", "deviation", "existence"), [(0, 1, 1), (1.8, 0.7, 1), (3, 1.5, 1), (0.5, 2, 0.6)])
def test_the_probability_and_the_rest_have_their_closed_forms(approach, y, deviation, existence):
    ego = approach.ego
    ahead = Plan(ego.pose.to_parent(np.array([[0, 0], [100, 0.0]])))
    track = standing_at(approach, 23.7, y, deviation, existence)
    [collision] = CollisionPredictor(Parameters()).update(ego, [track], ahead)
    assert collision.probability == pytest.approx(existence * np.ptp(norm.cdf([-1.8, 1.8], y, deviation)), abs=0.03)
    assert collision.time_to_collision == pytest.approx(2, abs=0.05)
    assert collision.time_to_collision_deviation == pytest.approx(np.hypot(1, 0.8) / 10, abs=0.04)
    assert (collision.point[0], collision.closing_speed) == pytest.approx((21.7, 10), abs=1.5)
    assert collision.required_deceleration == pytest.approx(10 / (2 * 0.9), rel=0.07)
    assert CollisionPredictor(Parameters()).update(ego, [track], ahead) == (collision,)


def test_a_timed_plan_that_stops_short_is_safe_and_the_most_urgent_comes_first(approach):
    ego, tracks = approach.ego, [replace(standing_at(approach, x, 0, 0.1), id=x) for x in (35, 22)]
    assert [each.track_id for each in CollisionPredictor(Parameters()).update(ego, tracks)] == [22, 35]
    stopping = Plan(ego.pose.to_parent(np.array([[0, 0], [8, 0], [11, 0.0]])), ego.time + np.array([0, 1, 2.0]))
    assert CollisionPredictor(Parameters()).update(ego, tracks, stopping) == ()


def test_a_car_that_brakes_to_a_halt_stays_there():
    path = scenes_of(street(Actor(15, 0, 0, 10, (Manoeuvre(1, -3),)), speed=5, duration=3.2))[-1].tracks[0].path
    assert (np.diff(path[:, 0]) > -0.05).all()
    assert path[-1, 0] == pytest.approx(path[5, 0], abs=0.1)
    assert abs(path[-1, 3]) < 0.1


def test_a_level_ignores_a_blip_and_does_not_flicker(approach):
    levels, story = Levels(Parameters().collision), ""
    for step, probability in enumerate([0.9, 0, 0, 0.9, 0.9, 0.45, 0.45, 0, 0.45, 0, 0, 0, 0, 0, 0.45]):
        levels.advance(1 + step / 10 + step * 1e-4)
        story += levels.judge(approach.tracks[0], 3.0 * (np.arange(100) < 100 * probability))[0]
    assert story == "nnnnwwwwwwwwwnn"


@pytest.mark.parametrize(("speed", "deviation"), [(10, 0.1), (0, 15), (25, 8)])
def test_only_the_relative_motion_counts(approach, speed, deviation):
    """We close at 10 m/s on a car 15 m ahead of the bumper, whatever our own speed is taken to be."""
    ego = replace(approach.ego, forward=speed, acceleration=0, covariance=np.diag([deviation**2, 0, 0]))
    track, predictor = standing_at(approach, 18.7, 0, 0.1), CollisionPredictor(Parameters())
    times, shared = track.path_times, np.array([deviation**2, 0])
    track.path[:, 0], track.path[:, 3], track.state[3] = 18.7 + (speed - 10) * times, speed - 10, speed - 10
    track.path_covariances[:, 0, 0] += shared[0] * times**2
    track = replace(track, standing=False, own_speed_covariance=shared)
    [collision] = [predictor.update(replace(ego, time=time), [track]) for time in (0, 0.1)][-1]
    assert (collision.time_to_collision, collision.closing_speed) == pytest.approx((1.5, 10), rel=0.06)
    assert collision.time_to_collision_deviation < 0.15
    assert collision.probability > 0.95 and collision.level == "warning"


def test_steering_clears_the_overlap_on_the_nearer_side():
    offsets, crossing = np.array([0, 1, -1, 1.9, -2.0]), np.array([0, 0, 0, 0, 5j])
    needs = required_steering(np.full(5, 2.0), offsets, crossing - 10, np.full(5, 4.0), np.full(5, 2.0))
    assert needs * 2.0**2 / 2 == pytest.approx([1.5, 0.5, 0.5, 0, 1.9])


def first_warning(scenes):
    return next((s.ego.time for s in scenes if any(c.level == "warning" for c in s.collisions)), np.inf)


def test_sensitivity_trades_earliness():
    world, _ = until_impact(read_scene("stopped_car"))
    late, usual, early = (first_warning(scenes_of(world, {"collision.sensitivity": s})) for s in (0, 0.5, 1))
    assert early + 0.3 < usual < late - 0.3 < world.duration


@pytest.mark.parametrize(("y", "warned"), [(7, False), (0, True)], ids=["out of a bend", "in our lane"])
def test_a_car_that_points_at_us_while_we_wait(y, warned):
    straightens = Manoeuvre(0), Manoeuvre(1.8, curvature=-y / 50 / 6), Manoeuvre(2.3)
    scenes = scenes_of(street(Actor(50, y, np.pi + y / 50, 12, straightens), speed=0, duration=3.5))
    assert any(each.level == "warning" for scene in scenes for each in scene.collisions) == warned


def test_steering_that_is_under_way_counts():
    straight, swerving = (
        street(Actor(70), speed=15, manoeuvres=m, duration=3) for m in ((), (Manoeuvre(1, 0, 0.008),))
    )
    assert first_warning(scenes_of(straight)) < first_warning(scenes_of(swerving)) == np.inf


def test_the_robots_preset_warns_of_a_person_in_its_way_only():
    parameters = read_parameters(ROOT / "config" / "robot.yaml").updated({"mount.height": 0.4})
    for y, warned in ((0, True), (1.1, False)):
        world = street(Actor(6, y, **PERSON), speed=1, duration=5)
        world = replace(world, mount=replace(world.mount, height=0.4))
        assert (first_warning(Pipeline(world.camera, parameters).run(box_frames(world))) < 4.4) == warned


def test_a_plan_through_a_real_parked_car_is_warned_of_in_time(data, tmp_path):
    clip = data / "boxes" / "kitti-0001"
    poses = np.loadtxt(clip / "truth" / "poses.txt").reshape(-1, 3, 4)[:45]
    labels = [line.split() for line in (clip / "truth" / "labels.txt").read_text().splitlines()]
    car = min((c for c in labels if c[0] == "20" and c[2] == "Car" and float(c[15]) > 20), key=lambda c: float(c[15]))
    right, _, ahead = poses[20] @ [*map(float, car[13:16]), 1]
    (tmp_path / "plan.csv").write_text(f"x,y\n0,0\n{ahead - 15},0\n{ahead - 5},{-right}\n{ahead + 1},{-right}\n")
    (tmp_path / "boxes.csv").write_text("\n".join((clip / "detections.csv").read_text().splitlines()[:300]))
    (tmp_path / "odometry.csv").write_text("\n".join((clip / "odometry.csv").read_text().splitlines()[:45]))
    files = {
        "camera": clip / "camera.yaml",
        "detections": tmp_path / "boxes.csv",
        "odometry": tmp_path / "odometry.csv",
    }
    options = [f"--{name}={path}" for name, path in files.items()]
    assert main(["track", *options, f"--plan={tmp_path}/plan.csv", f"--output={tmp_path}/out"]) == 0
    first = next(row for row in rows(tmp_path / "out" / "collisions.csv") if row["level"] == "warning")
    own = rows(tmp_path / "out" / "ego.csv")[int(first["frame"])]
    assert 2 < (ahead - 2 - 1.7 - float(own["x"])) / float(own["speed"]) < 4.5
    assert float(own["x"]) + float(first["x"]) == pytest.approx(ahead - 2, abs=3)
