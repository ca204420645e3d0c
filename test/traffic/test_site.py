"""Setting a site up and measuring it, through the command line."""

import re

import cv2
import numpy as np
import pytest
import yaml

from support.files import ROOT, rows
from trackers_ros.cli.main import main
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.io import read_camera, read_site
from trackers_ros.simulation import roadside
from trackers_ros.simulation.world import Actor, World

VIEW = RoadView(roadside.CAMERA, roadside.MOUNT)


def pixels(*places):
    return VIEW.pixels(np.array(places, float)).round(1).tolist()


def points(*places):
    return [{"pixel": pixel, "road": list(place)} for pixel, place in zip(pixels(*places), places, strict=True)]


SITE = {
    "points": points((15, -6), (15, 6), (40, 6), (40, -6)),
    "lanes": [{"name": "north", "centre": pixels((13, -1.75), (46, -1.75))}],
    "lines": [{"name": "gate", "ends": pixels((25, -7), (25, 0))}],
}


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    folder, car = tmp_path_factory.mktemp("frames"), Actor(0, -1.75, speed=12, colour=(40, 40, 190))
    renderer = roadside.RoadsideRenderer(World(roadside.CAMERA, roadside.MOUNT, Actor(), (car,), 4, wobble=0))
    for step in range(30):
        cv2.imwrite(str(folder / f"{step}.bmp"), renderer.image(step / 10))
    return str(folder)


def calibrate(clip, folder, site):
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return main(["calibrate", clip, "--site", str(folder / "site.yaml"), "--output", str(folder / "camera.yaml")])


def test_from_four_points_to_the_traffic(clip, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    assert calibrate(clip, tmp_path, SITE) == 0
    camera = read_camera("camera.yaml")
    assert (camera.focal_x, camera.mount.height, camera.mount.pitch) == pytest.approx((620, 11, 0.44), rel=0.03)
    options = "--camera camera.yaml --site site.yaml --set detector.kind=background --output out --no-video"
    assert main(["track", clip, *options.split()]) == 0
    [row] = [row for row in rows(tmp_path / "out" / "traffic.csv") if row["class"] == "car"]
    assert (row["lane"], row["count"], float(row["mean_speed"])) == ("north", "1", pytest.approx(12, rel=0.08))
    assert cv2.imread("camera.png").std() > 10 and cv2.imread("out/traffic.png").std() > 10


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"points": points((15, 0), (20, 0), (30, 0), (40, 0))}, "in a line"),
        ({"points": SITE["points"][:3]}, "four points"),
        ({"lanes": [{"name": "far", "centre": [[700, 100], [900, 300]]}]}, "lane far is outside the image"),
        ({"lanes": [{"name": "a", "centre": [[1, 2]]}]}, r"lanes\[0\].centre must be like"),
        ({"lanes": SITE["lanes"] * 2}, "a name of its own"),
        ({"lains": []}, "the nearest name is"),
    ],
)
def test_a_bad_site_is_named_and_nothing_is_written(clip, tmp_path, capsys, change, words):
    assert calibrate(clip, tmp_path, SITE | change) == 2
    assert re.search(words, capsys.readouterr().err) and not (tmp_path / "camera.yaml").exists()


def test_the_manuals_site_is_valid(tmp_path):
    (tmp_path / "s.yaml").write_text(re.search("```yaml\n(.*?)```", (ROOT / "docs/roadside.md").read_text(), re.S)[1])
    assert len(read_site(tmp_path / "s.yaml").distances) == 6
