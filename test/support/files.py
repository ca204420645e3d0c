import csv
from pathlib import Path

from trackers_ros.detection import CLASSES

ROOT = Path(__file__).resolve().parents[2]
RENDERED_CAMERA = ROOT / "config" / "rendered_camera.yaml"


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def write_detections(folder, frames):
    lines = ["frame,class,score,left,top,right,bottom"]
    for index, found in enumerate(frame.detections for frame in frames):
        for kind, score, box in zip(found.classes, found.scores, found.boxes, strict=True):
            lines.append(",".join(map(str, [index, CLASSES[kind], score, *box])))
    (folder / "detections.csv").write_text("\n".join(lines))
    return folder / "detections.csv"
