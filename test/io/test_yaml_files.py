import pytest

from support.files import RENDERED_CAMERA, ROOT
from trackers_ros.errors import InputError
from trackers_ros.io import read_camera, read_parameters
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.world import braking_lead


def test_the_shipped_camera_file_is_the_rendered_drives():
    camera, expected = read_camera(RENDERED_CAMERA), braking_lead().camera
    assert (camera.matrix == expected.matrix).all()
    assert (camera.width, camera.height, camera.mount) == (expected.width, expected.height, expected.mount)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("camera_matrix", "matrix", "camera_matrix is missing"),
        ("740.0, 0.0, 479.5", "740,0, 0.0, 479.5", "10 numbers"),
        ("[740.0", "[0", "must be positive"),
        ("[740.0", "[.nan", "NaN"),
        ("height: 1.4", "hight: 1.4", "nearest name is mount.height"),
        ("mount:", "mounts:", "did you mean mount"),
        ("image_height: 540", "image_height: 540\nimage_height: 500", "given twice"),
        ("rows: 3", "rows: [3", "not valid YAML at line"),
        ("540", "!!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_a_bad_camera_file_is_refused(tmp_path, old, new, words):
    (tmp_path / "c.yaml").write_text(RENDERED_CAMERA.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_camera(tmp_path / "c.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "mount: {height: 2}",
        "mount.height: 2",
        "/**: {ros__parameters: {mount: {height: 2}, use_sim_time: true}}",
        "front: {tracker_node: {ros__parameters: {mount.height: 2}}}\n/**: {ros__parameters: {mount.height: 1}}",
        "/**: {ros__parameters: {mount.height: 2}}\nusb_cam: {ros__parameters: {device: 0}}",
    ],
)
def test_parameter_files_in_either_layout(tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    assert read_parameters(tmp_path / "p.yaml") == Parameters().updated({"mount.height": 2})


def test_the_dashcam_preset_holds_the_defaults():
    assert read_parameters(ROOT / "config" / "dashcam.yaml") == Parameters()
