"""`trackers-ros follow`: one marked object, with no calibration and no detector."""

import itertools
import math
from argparse import Namespace
from collections import Counter
from contextlib import ExitStack, closing

from trackers_ros.addresses import is_live
from trackers_ros.cli.progress import progress
from trackers_ros.drawing.followed import annotate_followed, stabilised
from trackers_ros.errors import InputError
from trackers_ros.io.frames import read_frames
from trackers_ros.io.live_stream import LiveRecording
from trackers_ros.io.results import VIDEO, make_room
from trackers_ros.io.video_packets import import_av
from trackers_ros.io.video_writer import VideoWriter
from trackers_ros.measurement import REGION_MEASURERS, Follower

_TABLE, _STABILISED = "follow.csv", "stabilised.mp4"


def run(arguments: Namespace) -> None:
    box, source, fps = _box(arguments.box), arguments.input, arguments.fps
    live = is_live(source)
    recording = LiveRecording(source, fps) if live else read_frames(source, fps, topic=arguments.topic or "")
    frames = itertools.islice(enumerate(recording), arguments.start, None)
    first, marked = next(frames, (0, None))
    if marked is None or marked.image is None:
        raise InputError(f"{arguments.input} has no frame {arguments.start}; frames count from 0")
    follower = Follower(REGION_MEASURERS[arguments.measurer](), marked.time, marked.image, box)
    names = [VIDEO] * (not arguments.no_video) + [_STABILISED] * arguments.stabilise
    if names:
        import_av()
    make_room(arguments.output, [_TABLE, VIDEO, _STABILISED])
    verdicts, start = Counter[str](), follower.followed
    with ExitStack() as stack:
        videos = {
            name: stack.enter_context(closing(VideoWriter(arguments.output / name, recording.rate))) for name in names
        }
        table = stack.enter_context((arguments.output / _TABLE).open("w", buffering=1))
        table.write("frame,time,verdict,left,top,right,bottom,angle,search_area,threshold\n")
        step = stack.enter_context(progress(recording.count and recording.count - first))
        for index, frame in itertools.chain([(first, marked)], frames):
            step()
            if frame.image is None:
                continue
            followed = follower.update(frame.time, frame.image) if index > first else start
            verdicts[followed.verdict] += 1
            numbers = (*followed.box, followed.angle, followed.search_area, followed.threshold)
            cells = ["" if math.isnan(number) else f"{number:.3f}" for number in numbers]
            table.write(",".join([str(index), str(round(frame.time, 6)), followed.verdict, *cells]) + "\n")
            for name, video in videos.items():
                picture = (
                    annotate_followed(frame.image, followed)
                    if name == VIDEO
                    else stabilised(frame.image, followed, start)
                )
                video.write(frame.time - marked.time, picture)
            if followed.verdict == "lost":
                break
    ending = f"lost at frame {index}" if verdicts["lost"] else "followed to the end"
    print(f"seen in {verdicts['seen']} frames, occluded in {verdicts['occluded']}, {ending}; see {arguments.output}")


def _box(words: list[str]) -> list[float]:
    try:
        left, top, right, bottom = box = [float(word) for word in " ".join(words).replace(",", " ").split()]
    except ValueError:
        raise InputError("--box takes four numbers: left, top, right and bottom, in pixels") from None
    if not (left < right < math.inf and top < bottom < math.inf):
        raise InputError("--box takes left, top, right and bottom, not a width and a height")
    return box
