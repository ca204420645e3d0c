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
        ("[740.0", "[0.77", "give them in pixels"),
        ("[740.0", "[1.0e+11", "give them in pixels"),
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
        "mount: {height: '2'}\ntracker: {filter: CU, measurers: [Corners, MEAN_SHIFT]}\ndetector: {tiles: '0'}",
        "mount:\n  height: 2\ntracker:\n  # filter: ekf\nautostart: 'True'",
        "/**:\n  ros__parameters:\n    mount.height: 2\n    collision:\ncollision_node:\n",
        # What `ros2 param dump` writes, for two nodes
        "/tracker_node: {ros__parameters: {mount: {height: 2.0, x: null}, detector: {classes: null},"
        " camera: {file: ''}, qos_overrides: {/tracks: {publisher: {depth: 10}}},"
        " start_type_description_service: true}}\n"
        "/detector_node: {ros__parameters: {mount: {height: null}, detector: {region: null}}}",
    ],
)
def test_parameter_files_in_either_layout(tmp_path, caplog, text):
    (tmp_path / "p.yaml").write_text(text)
    assert read_parameters(tmp_path / "p.yaml") == Parameters().updated({"mount.height": 2})
    assert not caplog.text


def test_the_dashcam_preset_holds_the_defaults():
    assert read_parameters(ROOT / "config" / "dashcam.yaml") == Parameters()


def test_settings_for_a_node_that_we_lack_are_named(tmp_path, caplog):
    text = "collision_node: {ros__parameters: {vehicle.width: 1}}\nfront_tracker: {ros__parameters: {mount.height: 2}}"
    (tmp_path / "p.yaml").write_text(text)
    assert read_parameters(tmp_path / "p.yaml") == Parameters().updated({"vehicle.width": 1})
    assert "the settings for front_tracker are not used" in caplog.text


def test_tabs_are_named(tmp_path, caplog):
    (tmp_path / "p.yaml").write_text("mount:\n\theight: 2\n")
    assert read_parameters(tmp_path / "p.yaml").mount.height == 2 and "tabs from line 2" in caplog.text
    (tmp_path / "p.yaml").write_text("mount:\n    pitch: 0\n\theight: 2\n")
    with pytest.raises(InputError, match=r"line 3.*tabs"):
        read_parameters(tmp_path / "p.yaml")


@pytest.mark.parametrize(
    "text", ["a: [" + "1, " * 3_000_000 + "]", "a: " + "[" * 500_000, "a: &a [*a]"], ids=["long", "deep", "loop"]
)
def test_what_is_too_large_is_refused_by_a_limit(tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=r"over the limit of|nesting depth"):
        read_parameters(tmp_path / "p.yaml")
