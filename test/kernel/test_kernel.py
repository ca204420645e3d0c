import numpy as np
import pytest

from trackers_ros import kernel
from trackers_ros.geometry.boxes import greatest_overlaps, overlap
from trackers_ros.geometry.cells import strongest_in_cells
from trackers_ros.kernel import build

BOXES = np.array([[0.0, 0, 2, 2], [1, 0, 3, 2]])


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ((BOXES.astype(np.float32), BOXES, np.empty(2)), "wrong type"),
        ((BOXES[:, :3], BOXES, np.empty(2)), "wrong shape"),
        ((BOXES, BOXES, np.empty(1)), "too short"),
        ((BOXES, BOXES, np.empty(4)[::2]), "contiguous"),
        ((BOXES, BOXES, np.frombuffer(bytes(16))), "read-only"),
        ((BOXES, BOXES * np.nan, np.empty(2)), "NaN"),
        ((BOXES, BOXES), "out of range"),
        ((BOXES, None, np.empty(2)), "bytes-like"),
    ],
)
def test_a_wrong_call_raises_and_does_not_crash(arguments, complaint):
    with pytest.raises((ValueError, IndexError, TypeError), match=complaint):
        kernel.run("greatest_overlaps", *arguments)


@pytest.mark.parametrize("seed", range(5))
def test_looking_at_neighbours_alone_equals_looking_at_all_pairs(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(0, 1000, (600, 2))
    boxes = np.hstack([corners, corners + random.lognormal(3, 1, (600, 2))])
    first, second = boxes[::2], boxes[1::2]  # strided, too
    np.testing.assert_allclose(greatest_overlaps(first, second), overlap(first[:, None], second).max(axis=1))


def test_each_cells_strongest_is_numpys():
    image = np.random.default_rng(0).random((20, 31), dtype=np.float32)
    places, strengths = strongest_in_cells(image, (3, 4), (5, 7), (2, 1))
    np.testing.assert_array_equal(strengths, image[2:17, 1:29].reshape(3, 5, 4, 7).max(axis=(1, 3)).ravel())
    np.testing.assert_array_equal(image[places[:, 1], places[:, 0]], strengths)


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "stage").mkdir()
    (tmp_path / "stage" / "step.hpp").write_text("int answer = 1;")
    monkeypatch.setattr(build, "_PACKAGE", tmp_path)
    return tmp_path


def test_it_is_built_once_for_each_source_and_where_it_can_be_written(package):
    (package / "file").touch()
    folders = package / "file" / "compiled", package / "cache"
    first = build.library(*folders)
    written = first.stat().st_mtime_ns
    assert first.parent == folders[1] and build.library(*folders).stat().st_mtime_ns == written
    (package / "stage" / "step.hpp").write_text("int answer = 2;")
    assert build.library(*folders) != first


def test_a_missing_or_broken_compiler_is_explained(package, monkeypatch):
    monkeypatch.setenv("CXX", "false")
    with pytest.raises(build.BuildError, match="set CXX"):
        build.library(package / "cache")
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(build.importlib.util, "find_spec", lambda _: None)
    with pytest.raises(build.BuildError, match="pip install ziglang"):
        build.library(package / "cache")
    assert not list((package / "cache").iterdir())
