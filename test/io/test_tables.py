from dataclasses import astuple

import numpy as np
import pytest

from trackers_ros.detection import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.io.detections_file import DetectionsFile, read_detections
from trackers_ros.io.odometry_file import OdometryTable

HEADER = "frame,class,score,left,top,right,bottom\n"
CLEAN = HEADER + "0,car,0.9,10.5,20,30,40\n2,pedestrian,0.5,1,2,3,4.25\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").upper().encode(),
        ("Fahrt über Köln\n\n" + CLEAN.replace("\n", "\n,,,,,,\n")).encode("cp1252"),
        CLEAN.replace("bottom\n", "bottom [px]\n-,,0-1,px,px,px,px\n").encode(),
        (CLEAN + "1,car,0.9,1,2,,4\n1,car,NaN,1,2,3,4\n#N/A,car,1,1,2,3,4\n" + HEADER).encode(),
        (
            HEADER + "2,0,0.5,1,2,3,4.25\n1,14,0.9,1,2,3,4\n1,traffic light,0.9,1,2,3,4\n0,2.0,0.9,10.5,20,30,40"
        ).encode(),
        b'note, Class ,Frame,top,left,bottom,right,score\n"a, b",Car,0.0,20,10.5,40,30,90%\n,person,2,2,1,4.25,3,.5',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "d.csv").write_bytes(content)
    found = read_detections(tmp_path / "d.csv")
    assert {frame: (CLASSES[d.classes[0]], d.scores[0], *d.boxes[0]) for frame, d in found.items()} == {
        0: ("car", 0.9, 10.5, 20, 30, 40),
        2: ("pedestrian", 0.5, 1, 2, 3, 4.25),
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no column frame"),
        (CLEAN.replace("score", "scor"), "no column score"),
        (HEADER + "0,car,0.9,ten,20,30,40", "line 2: left is 'ten'"),
        (HEADER + "0,car,0,9,10,20,30,40", "line 2: 8 cells"),
        (HEADER + "0,car,0.9,10", "line 2: 4 cells"),
        (HEADER + "#DIV/0!,car,0.9,10,20,30,40", "line 2: frame is"),
        (HEADER + "-1,car,0.9,10,20,30,40", "whole numbers from 0"),
        (HEADER + "0,car,90,10,20,30,40", "from 0 to 1"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, words):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_detections(tmp_path / "d.csv")


def test_odometry_is_averaged_between_frames(tmp_path):
    (tmp_path / "o.csv").write_text("time,speed,yaw_rate\n0,7,0\n0.05,10,0.1\n0.1,20,0.3\n0.3,4,0\n")
    table = OdometryTable(tmp_path / "o.csv")
    means = [table.between(*span) for span in ((0, 0), (0, 0.1), (0.05, 0.15))]
    np.testing.assert_allclose([(m.speed, m.yaw_rate) for m in means], [(7, 0), (15, 0.2), (12, 0.15)])
    assert table.between(0.9, 1.0) is None


@pytest.mark.parametrize(
    ("rows", "words"),
    [("0,1,0\n0,1,0", "line 3.*not later"), ("0,nan,0", "line 2.*every row"), ("0,900,0", "line 2.*impossible")],
)
def test_bad_odometry(tmp_path, rows, words):
    (tmp_path / "o.csv").write_text("time,speed,yaw_rate\n" + rows)
    with pytest.raises(InputError, match=words):
        OdometryTable(tmp_path / "o.csv")


@pytest.mark.parametrize(
    "row",
    [
        '"1,200",car,0.5,"1,010.5",20,"1,030",40',
        "1.200;car;0,5;1.010,5;20;1.030;40",
        "1 200;car;0,5;1\u202f010,5;20;1\xa0030;40,000",
        "1'200;car;0.5;1'010.5;20;1’030;40.000",
    ],
)
def test_thousands_are_told_from_decimals_by_the_rest_of_the_table(tmp_path, row):
    (tmp_path / "d.csv").write_text(HEADER.replace(",", ";" if ";" in row else ",") + row, "utf-8")
    assert read_detections(tmp_path / "d.csv")[1200].boxes.tolist() == [[1010.5, 20, 1030, 40]]


@pytest.mark.parametrize(
    "text",
    [
        "time,speed,yaw_rate,lateral_speed\n0,10,0.174533,-1\n0.1,,0,0\n0.2,10,0.174533,-1",
        "time,speed,yaw_rate,lateral_speed\n[ms],km/h,°/s,cm/s\n0,36,10,-100\n200,36,10,-100",
        "Time (s);Speed [km/h];Yaw rate (deg/s);Lateral speed\n0;36;10;-1\n0,2;36;10;-1",
        *(
            f"timestamp,speed,yaw_rate,lateral_speed\n1700000000{zeros}0,10,0.174533,-1\n17000000002{zeros},10,0.174533,-1"
            for zeros in ("00", "00000", "00000000")
        ),
    ],
)
@pytest.mark.parametrize("epoch", [None, 1.7e9])
def test_odometry_in_other_units_and_since_1970(tmp_path, text, epoch):
    (tmp_path / "o.csv").write_text(text, "cp1252")
    table = OdometryTable(tmp_path / "o.csv", epoch)
    motion = table.between(0, 0.2)
    np.testing.assert_allclose([*table.times, *astuple(motion)], [0, 0.2, 10, 0.174533, -1], atol=1e-5)


def test_a_bags_clock_places_the_odometry_and_a_strange_unit_is_refused(tmp_path):
    (tmp_path / "o.csv").write_text("time,speed,yaw_rate\n1700000000000,1,0\n1700000009000,1,0")
    assert OdometryTable(tmp_path / "o.csv", 1.7e9 + 4).times.tolist() == pytest.approx([-4, 5])
    (tmp_path / "o.csv").write_text("time,speed,yaw_rate\ns,rpm,rad/s\n0,1,0")
    with pytest.raises(InputError, match=r"unit 'rpm' of speed is unknown; use m/s"):
        OdometryTable(tmp_path / "o.csv")


@pytest.mark.parametrize(("size", "words"), [(5 * 10**9, "limit of 2,000 MB"), (10**9, "not text")])
def test_a_huge_file_is_refused_unread(tmp_path, size, words):
    with (tmp_path / "d.csv").open("w") as file:
        file.write(CLEAN)
        file.truncate(size)
    with pytest.raises(InputError, match=words):
        read_detections(tmp_path / "d.csv")


def test_a_table_comes_frame_by_frame_in_any_order_and_across_blocks(tmp_path):
    frames = np.random.default_rng(0).integers(0, 300, 9000)
    for order in (frames, np.sort(frames)):
        (tmp_path / "d.csv").write_text(HEADER + "".join(f"{each},car,1,{each},0,999,9\n" for each in order))
        found = [(frame, each.boxes[:, 0].tolist()) for frame, each in DetectionsFile(tmp_path / "d.csv").frames()]
        assert found == [(frame, [frame] * count) for frame, count in enumerate(np.bincount(frames))]
