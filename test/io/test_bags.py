import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from support.bags import EPOCH, drive_records, image_record, write_bag
from support.encodings import video_packets
from support.files import rows, write_detections
from trackers_ros.cli.main import main
from trackers_ros.errors import InputError
from trackers_ros.io import read_camera, read_frames
from trackers_ros.io.images import image_from_message
from trackers_ros.io.video_packets import VIDEO_TYPES
from trackers_ros.messages.geometry import stamp_at
from trackers_ros.messages.tracks import scene_from

GREY = np.full((48, 64, 3), 90, np.uint8)


@pytest.mark.parametrize(("form", "compressed"), [("ros1", True), ("sqlite3", False), ("mcap", True)])
def test_a_bag_brings_its_calibration_odometry_and_mount(tmp_path, drive, form, compressed):
    world, frames = drive[0], drive[1][:10]
    bag, boxes = write_bag(tmp_path, form, drive_records(world, frames, compressed)), write_detections(tmp_path, frames)
    assert main(["track", str(bag), "--detections", str(boxes), "--no-video", "--output", str(tmp_path)]) == 0
    camera = json.loads((tmp_path / "run.json").read_text())["camera"]
    assert (camera["focal_x"], camera["assumed"]) == (740, False)
    expected = {"height": 1.4, "pitch": 0.02, "roll": 0, "yaw": 0, "x": 0.5, "y": 0, "fixed": None}
    assert camera["mount"] == pytest.approx(expected, abs=1e-9)
    ego = rows(tmp_path / "ego.csv")
    assert [float(row["time"]) for row in ego] == pytest.approx([frame.time for frame in frames], abs=1e-5)
    assert float(ego[-1]["speed"]) == pytest.approx(14.5, abs=0.05)
    [lead] = [row for row in rows(tmp_path / "tracks.csv") if row["frame"] == "9" and abs(float(row["y"])) < 1]
    assert float(lead["x"]) == pytest.approx(27.5, rel=0.1)


def test_calibrate_takes_a_bag(tmp_path, drive):
    bag = write_bag(tmp_path, "mcap", drive_records(drive[0], drive[1][:30], True))
    assert main(["calibrate", str(bag), "--output", str(tmp_path / "c.yaml")]) == 0
    assert read_camera(tmp_path / "c.yaml").mount.pitch == pytest.approx(0.02, abs=0.004)


def test_the_results_as_a_bag_that_needs_nothing_of_ours_to_be_read(tmp_path, drive):
    frames = drive[1][52:64]
    bag, boxes = write_bag(tmp_path, "mcap", drive_records(drive[0], frames, True)), write_detections(tmp_path, frames)
    assert main(["track", str(bag), "--detections", str(boxes), "--export", "bag", "--output", str(tmp_path)]) == 0
    with AnyReader(list((tmp_path / "bag").glob("*.mcap"))) as reader:
        assert {info.msgcount for info in reader.topics.values()} == {12}
        last = {each.topic: reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()}
    scene = scene_from(last["/tracks"], last["/collisions"])
    assert scene.ego.time == pytest.approx(EPOCH + 6.3, abs=1e-5) and last["/tracks"].valid
    written = [float(row["x"]) for row in rows(tmp_path / "tracks.csv") if row["frame"] == "11"]
    assert [track.position[0] for track in scene.tracks] == pytest.approx(written, abs=1e-3)
    assert scene.collisions[0].level == "warning"
    assert {"box", "collision"} < {marker.ns for marker in last["/markers"].markers}
    assert image_from_message(last["/image_annotated/compressed"]).shape[0] == 540


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([0, 0, 0, 0], [0, 0.1, 0.2, 0.3]),
        ([5, 5.2, 5.1, 5.3], [0, 0.2, 0.3]),
        ([50, 50.1, 3, 3.1], [0, 0.1, 5.2, 5.3]),
    ],
)
def test_odd_stamps(tmp_path, caplog, stamps, times):
    bag = write_bag(tmp_path, "mcap", [image_record(i / 10, GREY, stamp=stamp) for i, stamp in enumerate(stamps)])
    assert [frame.time for frame in read_frames(bag)] == pytest.approx(times, abs=1e-5)
    assert ("arrival time serves" in caplog.text, "were dropped" in caplog.text) == (not stamps[0], len(times) == 3)


def test_several_topics_are_listed_with_the_option(tmp_path):
    bag = write_bag(tmp_path, "ros1", [image_record(0, GREY + len(name), topic=name) for name in ("/a", "/bb")])
    with pytest.raises(InputError, match=r"several image topics; choose with --topic among /a, /bb"):
        read_frames(bag)
    with pytest.raises(InputError, match="no image topic /c"):
        read_frames(bag, topic="/c")
    assert [frame.image[0, 0, 0] for frame in read_frames(bag, topic="bb")] == [93]


def test_a_corrupt_image_keeps_its_place_and_is_counted(tmp_path, caplog):
    records = [image_record(index / 10, GREY, True) for index in range(3)]
    records[1][3]["data"] = records[1][3]["data"][:-20]
    assert [frame.image is None for frame in read_frames(write_bag(tmp_path, "mcap", records))] == [False, True, False]
    assert "1 messages on /cam/image_raw/compressed were left blank: the image is corrupt" in caplog.text


def test_a_bag_without_definitions_or_metadata(tmp_path):
    bag = write_bag(tmp_path, "sqlite3", [image_record(0, GREY)])
    (bag / "metadata.yaml").unlink()
    with closing(sqlite3.connect(bag / "drive.db3")) as database:  # as Humble writes it
        database.executescript("drop table message_definitions; update schema set schema_version = 3")
    assert len(list(read_frames(bag))) == len(list(read_frames(bag / "drive.db3"))) == 1


def numbered(count, shape=(48, 64, 3)):
    """Noise, so that a compressed file grows evenly, with each image's number in its first pixel."""
    images = np.random.default_rng(0).integers(0, 255, (count, *shape), np.uint8)
    images[:, 0, 0] = np.arange(count)[:, None] % 256
    return [image_record(index / 10, image) for index, image in enumerate(images)]


def numbers_in(bag):
    return [int(frame.image[0, 0, 0]) for frame in read_frames(bag)]


def storage_of(bag):
    return bag if bag.is_file() else next(bag.glob("drive*"))


@pytest.mark.parametrize("zeros", [0, 50_000])
@pytest.mark.parametrize(
    ("form", "compression"),
    [("ros1", ""), ("ros1", "LZ4"), ("sqlite3", ""), ("sqlite3", "FILE"), ("mcap", ""), ("mcap", "STORAGE")],
)
def test_all_that_decodes_of_a_cut_off_bag_is_kept(tmp_path, caplog, form, compression, zeros):
    bag = write_bag(tmp_path, form, numbered(200), compression)
    data = storage_of(bag).read_bytes()
    storage_of(bag).write_bytes(data[: len(data) * 3 // 4] + bytes(zeros))
    (tmp_path / "drive" / "metadata.yaml").unlink(missing_ok=True)
    numbers = numbers_in(bag)
    assert 132 <= len(numbers) <= 152 and numbers[:-1] == list(range(len(numbers) - 1))
    assert "cut off or damaged" in caplog.text


def test_a_ros1_bag_whose_last_chunk_was_still_being_written(tmp_path):
    data = bytearray(write_bag(tmp_path, "ros1", numbered(20)).read_bytes()[:100_000])
    at = len(b"#ROSBAG V2.0\n")
    for _ in range(3):  # past the bag's header and its padding, and the chunk's header
        at += 4 + int.from_bytes(data[at : at + 4], "little")
    data[at : at + 4] = bytes(4)
    (tmp_path / "drive.bag.active").write_bytes(data)
    assert numbers_in(tmp_path / "drive.bag.active") == list(range(10))


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path, caplog):
    file = storage_of(write_bag(tmp_path, "mcap", numbered(250), "STORAGE"))
    start, magic, rest = file.read_bytes().partition(b"\x28\xb5\x2f\xfd")
    file.write_bytes(start + magic + rest.replace(magic, b"junk", 1))
    numbers = numbers_in(file)
    assert numbers == sorted(set(numbers)) and (numbers[0], numbers[-1]) == (0, 249) and len(numbers) > 120
    assert "is damaged" in caplog.text


@pytest.mark.parametrize(("form", "compression"), [("sqlite3", "FILE"), ("mcap", "FILE"), ("sqlite3", "MESSAGE")])
def test_a_compressed_bag_without_metadata(tmp_path, caplog, form, compression):
    bag = write_bag(tmp_path, form, numbered(3), compression)
    assert numbers_in(bag) == [0, 1, 2] and not caplog.text
    (bag / "metadata.yaml").unlink()
    assert numbers_in(bag) == numbers_in(storage_of(bag)) == [0, 1, 2] and "is missing" in caplog.text


def test_stale_metadata_hides_no_file(tmp_path, caplog):
    bag = write_bag(tmp_path, "mcap", numbered(6)[:2])
    for part, records in ((2, numbered(6)[2:4]), (10, numbered(6)[4:])):
        (tmp_path / str(part)).mkdir()
        storage_of(write_bag(tmp_path / str(part), "mcap", records)).rename(bag / f"drive_{part}.mcap")
    assert numbers_in(bag) == list(range(6)) and "is stale" in caplog.text


def test_what_a_killed_recorder_left_in_its_journal_is_read(tmp_path):
    bag = write_bag(tmp_path, "sqlite3", numbered(4))
    with closing(sqlite3.connect(bag / "drive.db3")) as database:
        database.executescript(
            "create table later as select * from messages where id > 1; delete from messages where id > 1;"
            "pragma journal_mode = wal; insert into messages select * from later"
        )
        shutil.copytree(bag, tmp_path / "killed")
    assert numbers_in(tmp_path / "killed") == [0, 1, 2, 3]


def test_what_is_no_bag(tmp_path):
    for name in ("a.bag", "a.mcap", "a.db3", "a.db3.zstd"):
        (tmp_path / name).write_text("no bag\n" * 999)
        with pytest.raises(InputError, match=name):
            read_frames(tmp_path / name)


@pytest.mark.parametrize("kind", VIDEO_TYPES)
def test_video_packets_in_a_bag_that_begins_between_key_frames(tmp_path, caplog, kind):
    pytest.importorskip("av")
    records = []
    for turn, (data, index) in enumerate(video_packets([GREY + 10 * i for i in range(10)], "libx265", reordered=True)):
        stamp = stamp_at(EPOCH + index / 10)
        fields = {"header": {"stamp": stamp}, "timestamp": stamp, "encoding": "hevc_nvenc", "format": "h265"}
        records.append((turn / 10, "/cam/image_raw/ffmpeg", kind, fields | {"data": np.frombuffer(data, np.uint8)}))
    bag = write_bag(tmp_path, "sqlite3", records[2:])
    with closing(sqlite3.connect(bag / "drive.db3")) as database:  # as Humble writes it
        database.executescript("drop table message_definitions; update schema set schema_version = 3")
    frames = list(read_frames(bag))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.2, 0.3, 0.4], abs=1e-5)
    assert [frame.image.mean() for frame in frames] == pytest.approx([140, 150, 160, 170, 180], abs=4.5)


def test_real_bags(data):
    bag = read_frames(data / "bags" / "compressed-with-info.bag")
    assert round(bag.camera(None).focal_x) == 1014 and [f.image.shape for f in bag] == [(960, 1280, 3)]
    four = data / "bags" / "four-cameras.bag"
    assert [f.image.shape for f in read_frames(four, topic="/spot/camera/frontleft/image")] == [(480, 640)]
    with pytest.raises(InputError, match="depth image"):
        read_frames(four, topic="/spot/depth/frontleft/image")
