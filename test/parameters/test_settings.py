import pytest

from trackers_ros.errors import InputError
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.declaration import walk


def test_every_default_passes_its_own_check():
    assert Parameters().updated(Parameters().as_dict()) == Parameters()
    assert all(declaration.meaning for _, declaration, _ in walk(Parameters()))


def test_values_take_their_declared_type():
    changed = Parameters().updated({"mount": {"height": 2, "pitch": "1e-2"}, "detector.providers": "A"})
    assert (changed.mount.height, changed.mount.pitch, changed.detector.providers) == (2.0, 0.01, ("A",))
    assert type(changed.mount.height) is float


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("mount.hieght", 1, "nearest name is mount.height"),
        ("mount.height", -1, "from 0.05 to 500 m"),
        ("mount.height", float("nan"), "from 0.05"),
        ("mount.height", True, "a number"),
        ("vehicle.width", None, "a number"),
        ("mount.fixed", "maybe", "true or false"),
        ("detector.threads", 1.5, "whole number"),
        ("tracker.filter", "best", "one of cu, ekf"),
    ],
)
def test_bad_values_are_refused_by_name(name, value, words):
    with pytest.raises(InputError, match=words) as error:
        Parameters().updated({name: value})
    assert name in str(error.value)
