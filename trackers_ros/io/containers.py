"""Opens a video or a stream alike on every version of PyAV."""

from typing import Any

from trackers_ros.io.video_packets import import_av


def open_container(source: str, **options: Any) -> Any:
    """For reading, even if its tags are no UTF-8, as many cameras write them."""
    av = import_av()
    try:
        return av.open(source, metadata_errors="ignore", **options)
    except TypeError:  # PyAV 19 tolerates such tags unasked, and no longer has the argument
        return av.open(source, **options)
