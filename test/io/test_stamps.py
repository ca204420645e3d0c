import pytest

from trackers_ros.io.stamps import Timeline


def story(stamps):
    """A letter for each image: by its stamp, by its arrival, dropped; a capital after a jump."""
    timeline, letters = Timeline(), ""
    for index, stamp in enumerate(stamps):
        time = timeline.advance(stamp, 500 + index / 10)
        letter = {None: "-", stamp: "s", 500 + index / 10: "a"}[time]
        letters += letter.upper() if timeline.jumped else letter
    return letters


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([1, 1.1, 1.1, 1.3, 1.2, 1.4], "ss-s-s"),
        ([0, 0, 0], "aaa"),
        ([7] * 6, "s--Aaa"),
        ([0, 0.1, 0.2], "aSs"),
        ([9, 9.1, 1, 1.1, 60, 60.1], "ssSsSs"),
        ([1 + step / 10 for step in range(10)] * 2, "s" * 10 + "-----Sssss"),
    ],
)
def test_which_time_serves(stamps, expected):
    assert story(stamps) == expected
