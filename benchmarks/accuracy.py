"""Our figures on a folder of clips, beside the peers' HOTA on the same boxes.

scripts/benchmark accuracy FOLDER [--model FILE] [--results DIR] [options of `track`]
"""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.clips import clips_in, default_model, track_all
from benchmarks.peers import PEERS
from benchmarks.score import RATE, hota, score
from trackers_ros.detection import CLASSES, Detections
from trackers_ros.detection.models import load_detector
from trackers_ros.io import read_frames
from trackers_ros.io.detections_file import read_detections
from trackers_ros.parameters import Parameters


def boxes_of(clip, model):
    """With the images, if there are any: BoT-SORT takes the camera's motion from them."""
    if (clip / "frames").is_dir():
        detector = load_detector(Parameters().updated({"detector.model": str(model)}).detector)
        images = [frame.image for frame in read_frames(clip / "frames", RATE)]
        return list(map(detector, images)), images
    found = read_detections(clip / "detections.csv")
    return [found.get(frame) or Detections.of() for frame in range(max(found) + 1)], None


def run_peer(kind, frames, images, folder):
    """With its defaults at our frame rate, and one tracker for each class."""
    lines = ["frame,id,class,status,left,top,right,bottom"]
    for offset, name in enumerate(("car", "pedestrian")):
        step, numbers = kind(), {}
        for frame, found in enumerate(frames):
            for key, box in step(found[found.classes == CLASSES.index(name)], images and images[frame]):
                number = 2 * numbers.setdefault(key, len(numbers)) + offset
                lines.append(",".join(map(str, [frame, number, name, "tracked", *box])))
    folder.mkdir(parents=True)
    (folder / "tracks.csv").write_text("\n".join(lines))
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder")
    parser.add_argument("--model")
    parser.add_argument("--results", help="keep our results here")
    arguments, options = parser.parse_known_args()
    clips, model = clips_in(arguments.folder), arguments.model or default_model(arguments.folder)
    with tempfile.TemporaryDirectory() as scratch:
        results = arguments.results or scratch
        track_all(clips, results, model, options)
        print("trackers_ros", json.dumps(score(results, clips), indent=1))
        labelled = {clip: boxes_of(clip, model) for clip in clips if (clip / "truth/labels.txt").exists()}
        for name, kind in PEERS.items() if labelled else ():
            pairs = [(clip, run_peer(kind, *boxes, Path(scratch, name, clip.name))) for clip, boxes in labelled.items()]
            print(name, json.dumps({key: round(float(value), 2) for key, value in hota(pairs).items()}))


if __name__ == "__main__":
    main()
