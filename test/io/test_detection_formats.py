import pytest

from trackers_ros.detection import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.io.detections_file import read_detections

MOT = "1,-1,10.5,20,19.5,20,0.9,-1,-1,-1\n3,-1,1,2,2,2.25,0.5,-1,-1,-1\n"
SOLID = "-1 -1 -1 -1000 -1000 -1000 -10"
KITTI = f"0 -1 Car -1 -1 -10 10.5 20 30 40 {SOLID} 0.9\n2 -1 Van -1 -1 -10 1 2 3 4.25 {SOLID} 0.5\n"
EXPECTED = {0: [("car", 0.9, 10.5, 20, 30, 40)], 2: [("car", 0.5, 1, 2, 3, 4.25)]}


@pytest.fixture
def read(tmp_path):
    def run(text, *arguments):
        if text is not None:
            (tmp_path / "d").write_text(text, "utf-8-sig", newline="\r\n")
        return {
            frame: [(CLASSES[k], round(s, 2), *b) for k, s, b in zip(d.classes, d.scores, d.boxes, strict=True)]
            for frame, d in read_detections(tmp_path / "d", *arguments).items()
        }

    return run


@pytest.mark.parametrize(
    "text",
    [
        MOT,
        MOT.replace(",-1,-1,-1", ""),
        MOT.replace(",", ", "),
        MOT.replace(",", " "),
        "Boxes of the first drive\nframe,id,x,y,w,h,conf\n" + MOT,
        "\n" + MOT.replace(",", ";").replace(".", ",").replace("\n", "\n;;;\n"),
        KITTI,
        KITTI.replace(" ", "\t").lower() + f"2 -1 DontCare -1 -1 -10 1 2 3 4 {SOLID} 1\n",
    ],
)
def test_the_same_boxes_in_each_format(read, text):
    assert read(text, "car") == EXPECTED


def test_a_folder_in_kittis_object_format(read, tmp_path):
    (tmp_path / "d").mkdir()
    for line in KITTI.splitlines():
        frame, _, rest = line.split(" ", 2)
        (tmp_path / "d" / f"{frame:0>6}.txt").write_text(rest)
    assert read(None) == EXPECTED


def test_labels_and_scores_on_any_scale(read, caplog):
    assert read("1,1,1,2,2,2,1,3,0.8\n1,2,1,2,2,2,0,1,1\n1,3,1,2,2,2,1,9,1") == {0: [("car", 1, 1, 2, 3, 4)]}
    assert read("1,-1,1,2,2,2,-1,-1,-1,-1") == {0: [("pedestrian", 1, 1, 2, 3, 4)]}
    assert not caplog.text
    assert [boxes[0][1] for boxes in read(MOT.replace("0.9", "80").replace(",0.5,", ",-0.4,")).values()] == [1, 0.6]
    assert "from -0.4 to 80" in caplog.text


def test_a_rider_and_the_bicycle_are_one_cyclist(read):
    text = "frame,class,score,left,top,right,bottom\n0,person,0.9,110,50,140,130\n0,bicycle,0.6,100,95,150,150"
    assert read(text) == {0: [("cyclist", 0.9, 100, 50, 150, 150)]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,2,0.9,10,20,30,40", "no column frame"),  # our own columns without their header
        (MOT.replace("3,-1", "0,-1"), "line 2.*count from 1"),
        (MOT.replace("10.5", "n/a"), "line 1: left is 'n/a'"),
        (MOT + "4,-1,1,2", "line 3: it has 4 cells"),
        (KITTI.replace("4.25", "x"), "line 2: bottom is 'x'"),
        (MOT * 10_001, "limit of 10,000 boxes"),
    ],
    ids=range(6),
)
def test_what_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
