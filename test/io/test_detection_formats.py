import json

import numpy as np
import pytest

from trackers_ros.detection import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.io.detections_file import DetectionsFile, read_detections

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
        MOT.replace(",-1,-1,-1", ",-1"),
        MOT.replace(",-1,-1,-1", ",-1,-1"),
        MOT.replace(",-1,-1,-1", "").replace(",-1,", ",7,"),
        MOT.replace(",-1,-1,-1", ",2,-1").replace(",-1,", ",7,"),
        "frame,id,left,top,width,height,conf,class,y,z\n" + MOT,
        MOT + "2,-1,1,2,3,4,,,,\n",
        # supervision's CSVSink, then Ultralytics' to_csv and YOLOv5's centres, each with a frame added
        "x_min,y_min,x_max,y_max,class_id,confidence,tracker_id,class_name,frame_index\n"
        "10.5,20,30,40,0,0.9,,car,0\n1,2,3,4.25,1,0.5,,van,2",
        "name,class,confidence,box,frame\ncar,2,0.9,\"{'x1': 10.5, 'y1': 20.0, 'x2': 30.0, 'y2': 40.0}\",0\n"
        "car,2,0.5,\"{'x1': 1.0, 'y1': 2.0, 'x2': 3.0, 'y2': 4.25}\",2",
        ",xcenter,ycenter,width,height,confidence,class,name,frame\n0,20.25,30,19.5,20,0.9,2,car,0\n"
        "1,2,3.125,2,2.25,0.5,2,car,2",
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
    assert "2 of its 3 boxes are left out" in caplog.text
    caplog.clear()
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
        ("frame,score,left,top,right,bottom\n1,0.9,10,20,30,40", "no column class"),
        (MOT.replace("3,-1", "0,-1"), "line 2.*count from 1"),
        (MOT.replace("10.5", "ten"), "line 1: left is 'ten'"),
        (MOT + "4,-1,1,2", "line 3: it has 4 cells"),
        (KITTI.replace("4.25", "x"), "line 2: bottom is 'x'"),
        (MOT * 10_001, "limit of 10,000 boxes"),
    ],
    ids=range(7),
)
def test_what_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_motchallenge_without_scores(read):
    assert read("1,4,1,2,2,2\n") == {0: [("pedestrian", 1, 1, 2, 3, 4)]}


def test_json_in_one_file_or_one_for_each_frame(tmp_path):
    record = {"name": "bus", "class": 5, "confidence": 0.5, "box": {"x1": 1, "y1": 2, "x2": 30, "y2": 40}}
    (tmp_path / "all.json").write_text(json.dumps([record | {"frame_index": 7}]))
    (tmp_path / "000007.json").write_text(json.dumps([record]))
    for path in (tmp_path / "all.json", tmp_path):
        [(frame, found)] = read_detections(path).items()
        assert (frame, CLASSES[found.classes[0]], found.boxes.tolist()) == (7, "bus", [[1, 2, 30, 40]])


TURN = np.linspace(0, 2 * np.pi, 29)[:-1]
OUTLINE = " ".join(f"{0.3 + 0.1 * np.cos(angle):g} {0.6 + 0.2 * np.sin(angle):g}" for angle in TURN)
KEYPOINTS = " ".join(f"{0.3 + 0.05 * (-1) ** joint:g} {0.42 + 0.02 * joint:g} 0.97" for joint in range(17))


@pytest.mark.parametrize(("ending", "score"), [("", 1), (" 0.7", 0.7), (" 12", 1), (" 0.7 1", 0.7), (" 0.7 12", 0.7)])
@pytest.mark.parametrize("shape", ["0.3 0.6 0.2 0.4", OUTLINE, "0.3 0.6 0.2 0.4 " + KEYPOINTS], ids=range(3))
def test_the_label_files_of_ultralytics(tmp_path, shape, ending, score):
    (tmp_path / "drive_3.txt").write_text(f"2 {shape}{ending}\n9 {shape}{ending}\n")
    labels = DetectionsFile(tmp_path)
    [(frame, found)] = labels.frames((100, 50))
    assert labels.in_fractions and (frame, CLASSES[found.classes[0]], *found.scores) == (2, "car", score)
    np.testing.assert_allclose(found.boxes, [[20, 20, 40, 40]], atol=1e-3)


def test_label_files_go_by_their_images_names_or_their_videos_and_bring_their_classes(tmp_path):
    (tmp_path / "labels").mkdir()
    (tmp_path / "data.yaml").write_text("names: [cone, bus]")
    for name in ("a_5", "b_9"):
        (tmp_path / "labels" / f"{name}.txt").write_text("1 0.5 0.5 0.1 0.1")
    [(frame, found)] = DetectionsFile(tmp_path, video_name="b").frames()
    assert (frame, CLASSES[found.classes[0]]) == (8, "bus")
    assert list(dict(DetectionsFile(tmp_path / "labels", frame_names=["a_4", "a_5", "b_9"]).frames())) == [1, 2]
    with pytest.raises(InputError, match="several recordings"):
        DetectionsFile(tmp_path, video_name="c")
