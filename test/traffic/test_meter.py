"""The traffic figures and events, from noisy boxes of scripted vehicles, against their closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from trackers_ros.io.traffic_files import TrafficWriter
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Pipeline
from trackers_ros.simulation import roadside
from trackers_ros.simulation.noisy_boxes import NoisyBoxes
from trackers_ros.simulation.world import Actor, Manoeuvre, World


def watched(*actors, duration, **traffic):
    world = World(roadside.CAMERA, roadside.MOUNT, Actor(), actors, duration, wobble=0)
    pipeline = Pipeline(world.camera, Parameters().updated({"traffic": traffic}), site=roadside.SITE)
    boxes = NoisyBoxes(world, 0)
    return pipeline, [pipeline.update(Frame(time, detections=boxes.at(time))).traffic for time in world.times.tolist()]


def events(*actors, duration, **traffic):
    return [event for each in watched(*actors, duration=duration, **traffic)[1] for event in each.events]


def test_a_steady_stream_has_the_figures_of_its_spacing_and_speed():
    stream = [Actor(5 - 20 * index, -1.75, speed=10) for index in range(11)]
    finished = [row for each in watched(*stream, duration=20.5, interval=10)[1] for row in each.finished]
    second = {row.lane: row for row in finished if row.start == 10 and row.classification == "all"}
    assert {lane: row.count for lane, row in second.items()} == {"1": 0, "2": 5, "3": 0, "4": 0}
    row = second["2"]
    assert (row.flow, row.mean_speed, row.headway) == pytest.approx((1800, 10, 2), rel=0.04)
    assert row.density == pytest.approx(1000 / 20, rel=0.05)
    assert row.occupancy == pytest.approx(4.2 / 20, rel=0.25)  # a box tells a car's length only roughly


def test_one_who_stands_on_the_line_is_counted_at_most_once_and_told_once():
    pipeline, traffic = watched(Actor(11, -5.25, speed=6, manoeuvres=(Manoeuvre(0, -2),)), duration=12, stopped_after=4)
    assert sum(row.count for row in pipeline.current_traffic() if row.classification == "all") <= 1
    [event] = [event for each in traffic for event in each.events]
    assert (event.kind, event.lane) == ("stopped", "1") and 6.5 < event.time < 8.5


def test_the_wrong_way_is_told_and_the_right_way_is_not():
    [event] = events(Actor(14, 1.75, speed=8), Actor(14, -5.25, speed=8), duration=3.5)
    assert (event.kind, event.lane) == ("wrong_way", "3")


def test_a_near_collision_is_told_and_passing_is_not():
    standing = Actor(42, -1.75)
    [event] = events(standing, Actor(8, -1.75, speed=12), duration=2.4)
    assert event.kind == "near_collision" and event.other_id != event.track_id
    assert event.time + event.time_to_collision == pytest.approx((42 - 8 - 4.2) / 12, abs=0.3)
    assert events(standing, Actor(8, -5.25, speed=12), duration=2.4) == []


def test_time_in_which_we_are_blind_is_not_observed():
    pipeline = Pipeline(roadside.CAMERA, Parameters().updated({"detector.kind": "background"}), site=roadside.SITE)
    for step in range(30):
        pipeline.update(Frame(step / 10, np.zeros((480, 640, 3), np.uint8)))
    assert all(row.observed < 0.5 for row in pipeline.current_traffic()) and pipeline.current_traffic()


def test_a_name_is_not_written_as_a_formula(tmp_path):
    row = watched(duration=0.5)[0].current_traffic()[0]
    TrafficWriter(tmp_path).write([replace(row, lane="=1+1")])
    assert ",gate,'=1+1,all,0," in (tmp_path / "traffic.csv").read_text()
