import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore

from support.bags import EPOCH, image_record, write_bag
from trackers_ros.io import read_frames
from trackers_ros.io.odometry_messages import ODOMETRY, TWISTS, OdometryReader
from trackers_ros.messages.bag_writer import built
from trackers_ros.messages.geometry import header, pose, stamp_at, vector

STORE = get_typestore(Stores.ROS2_HUMBLE)
GREY = np.full((48, 64, 3), 90, np.uint8)


def twist(forward=0.0, left=0.0, yaw_rate=0.0):
    return {"linear": vector(forward, left), "angular": vector(0, 0, yaw_rate)}


def circling(forward, left, yaw_rate, rate=10, count=20):
    """The time, place, heading and velocity in the fixed frame of a body with these rates, in closed form."""
    for time in np.arange(count) / rate:
        heading = 2.5 + yaw_rate * time
        velocity = complex(forward, left) * np.exp(1j * heading)
        yield time, velocity / (1j * yaw_rate), heading, velocity


def read_all(samples):
    reader, found = OdometryReader(), []
    for time, place, heading, stated in samples:
        fields = {"header": header(stamp_at(EPOCH + time), "odom"), "twist": {"twist": stated}}
        fields |= {} if place is None else {"pose": {"pose": pose(place.real, place.imag, heading)}}
        if motion := reader.read(built(STORE, ODOMETRY, fields), 0):
            found.append((motion.speed, motion.lateral_speed, motion.yaw_rate))
    return np.array(found)


@pytest.mark.parametrize("rates", [(12, 0.3, 0.4), (-0.5, 0, -0.8), (0, 0.8, 0.2)])
@pytest.mark.parametrize("form", ["own axes", "fixed axes", "empty", "no turn"])
def test_the_motion_however_the_twist_is_filled(rates, form):
    def stated(velocity):
        fixed = twist(velocity.real, velocity.imag, rates[2])
        return {"own axes": twist(*rates), "fixed axes": fixed, "empty": twist(), "no turn": twist(*rates[:2])}[form]

    found = read_all((time, place, heading, stated(velocity)) for time, place, heading, velocity in circling(*rates))
    assert len(found) >= 19
    np.testing.assert_allclose(found[1:], [rates] * (len(found) - 1), atol=1e-3)
    assert found[0, 0] == pytest.approx(rates[0], abs=0.01)


def test_a_loop_closure_and_repeated_poses_are_no_motion():
    samples = [(time, place + 3 * (time > 1), heading, twist()) for time, place, heading, _ in circling(10, 0, 0.1)]
    repeated = [(time + delay, *rest) for time, *rest in samples for delay in (0, 0.05)]
    np.testing.assert_allclose(read_all(repeated), [(10, 0, 0.1)] * 18, atol=1e-3)


def test_a_car_without_poses_does_not_slide():
    np.testing.assert_allclose(read_all([(0, None, 0, twist(8, 6, 0.1))]), [(10, 0, 0.1)])
    np.testing.assert_allclose(read_all([(0, None, 0, twist(0.8, 0.6, 0.1))]), [(0.8, 0.6, 0.1)])


def test_a_stated_standstill_outweighs_noisy_poses():
    samples = [(0, 0j, 0, twist(1, 0, 0.1)), (0.1, 0.1 + 0j, 0, twist()), (0.2, 0.1 + 0.05j, 0.02, twist())]
    assert not read_all(samples)[1:].any()


@pytest.mark.parametrize(
    ("topic", "kind", "frame", "used"),
    [
        ("/velocity", TWISTS[0], "base_link", True),
        ("/velocity", TWISTS[1], "", True),
        ("/cmd_vel", TWISTS[0], "base_link", False),
        ("/gps/vel", TWISTS[0], "gps", False),
    ],
)
def test_a_bags_twists_serve_unless_they_may_be_something_else(tmp_path, caplog, topic, kind, frame, used):
    stated = twist(1, -0.5, 0.2) if kind == TWISTS[0] else {"twist": twist(1, -0.5, 0.2)}
    records = [(0, topic, kind, {"header": header({}, frame), "twist": stated}), image_record(0.01, GREY)]
    bag = write_bag(tmp_path, "mcap", records)
    [unasked], [asked] = read_frames(bag), read_frames(bag, odometry_topic=topic)
    assert (unasked.odometry is not None, f"--odometry-topic among {topic}" in caplog.text) == (used, not used)
    assert math.dist((asked.odometry.speed, asked.odometry.lateral_speed), (1, -0.5)) == 0
