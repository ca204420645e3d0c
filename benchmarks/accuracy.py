"""Our figures on real clips, beside the peers' HOTA on the same boxes.

scripts/benchmark accuracy FOLDER [--model FILE] [--results DIR] [--held-out] [options of `track`]

FOLDER holds clips, or folders of clips. Each of those is a set, and is scored apart.
"""

import argparse
import json
import tempfile
from itertools import groupby
from pathlib import Path

from benchmarks.clips import clips_in, default_model, track_all
from benchmarks.held_out import track_held_out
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


def sets_in(folder):
    """The folder's own clips as one set, or else the clips with a truth in each of its folders."""
    folder = Path(folder).resolve()
    if any(folder.glob("*/camera.yaml")):
        return {folder: clips_in(folder)}
    truths = sorted(path for path in folder.glob("*/*/truth") if (path.parent / "camera.yaml").exists())
    if not truths:
        raise SystemExit(f"{folder} holds no clips: folders with a camera.yaml")
    return {group: [each.parent for each in found] for group, found in groupby(truths, lambda path: path.parents[1])}


def labelled(clips):
    return [clip for clip in clips if (clip / "truth/labels.txt").exists()]


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folder")
    parser.add_argument("--model")
    parser.add_argument("--results", help="keep our results here, in a folder for each set")
    parser.add_argument("--held-out", action="store_true", help="also with the constants chosen on the other clips")
    arguments, options = parser.parse_known_args()
    sets = sets_in(arguments.folder)
    model = arguments.model or default_model(next(iter(sets)))
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(arguments.results or Path(scratch, "ours"))
        for folder, clips in sets.items():
            track_all(clips, results / folder.name, model, options)
            print(folder.name, json.dumps(score(results / folder.name, clips)), flush=True)
            boxes = {clip: boxes_of(clip, model) for clip in labelled(clips)}
            for name, kind in PEERS.items() if boxes else ():
                where = Path(scratch, name, folder.name)
                pairs = [(clip, run_peer(kind, *each, where / clip.name)) for clip, each in boxes.items()]
                print(" ", name, json.dumps({key: round(float(value), 2) for key, value in hota(pairs).items()}))
        if arguments.held_out:
            held = Path(scratch, "held")
            track_held_out([clip for clips in sets.values() for clip in labelled(clips)], results, held, model, options)
            for folder, clips in sets.items():
                if labelled(clips):
                    print(folder.name, "held out", json.dumps(score(held / folder.name, labelled(clips))))


if __name__ == "__main__":
    main()
