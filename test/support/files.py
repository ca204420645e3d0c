import csv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RENDERED_CAMERA = ROOT / "config" / "rendered_camera.yaml"


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))
