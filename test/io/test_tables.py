import numpy as np
import pytest

from trackers_ros.detection import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.io.detections_file import read_detections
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
        (CLEAN.replace("score", "confidence"), "no column score"),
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


@pytest.mark.parametrize(("rows", "words"), [("0,1,0\n0,1,0", "line 3.*not later"), ("0,nan,0", "line 2.*impossible")])
def test_bad_odometry(tmp_path, rows, words):
    (tmp_path / "o.csv").write_text("time,speed,yaw_rate\n" + rows)
    with pytest.raises(InputError, match=words):
        OdometryTable(tmp_path / "o.csv")
