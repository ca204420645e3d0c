"""Other tools' classes, by name or by number, as ours."""

from collections import Counter
from collections.abc import Sequence

from trackers_ros.detection.detections import CLASSES, UNKNOWN
from trackers_ros.detection.road_users import COCO_ROAD_USERS, road_user_index

# COCO's classes that a detector finds in streets and rooms, and that are no road users. Any other
# name may be an obstacle of the user's own model, and is tracked.
_COCO_OTHERS = (
    "airplane,aeroplane,boat,traffic light,fire hydrant,stop sign,parking meter,bench,bird,backpack,umbrella,handbag,"
    "tie,suitcase,frisbee,skis,snowboard,sports ball,kite,baseball bat,baseball glove,skateboard,surfboard,"
    "tennis racket,bottle,wine glass,cup,fork,knife,spoon,bowl,banana,apple,sandwich,orange,broccoli,carrot,hot dog,"
    "pizza,donut,cake,chair,couch,sofa,potted plant,bed,dining table,toilet,tv,laptop,mouse,remote,keyboard,"
    "cell phone,microwave,oven,toaster,sink,refrigerator,book,clock,vase,scissors,teddy bear,hair drier,toothbrush"
)
_NO_ROAD_USERS = frozenset(_COCO_OTHERS.split(","))
_SHOWN = 5


def class_number(label: str) -> int | None:
    """The number that a label is, also as a table of floats writes it."""
    whole, _, decimals = label.strip().replace(",", ".").partition(".")
    return int(whole) if whole.isdecimal() and len(whole) < 7 and not decimals.strip("0") else None


def class_name(label: str, names: Sequence[str]) -> str:
    """A number counts in `names`, or else in COCO's 80 from 0. Empty for what is no road user."""
    if (number := class_number(label)) is not None:
        names = names or COCO_ROAD_USERS
        label = names[number] if number < len(names) else ""
        if not label:
            return ""
    name = label.strip().lower().replace("_", " ") or "unknown"
    return "" if name in _NO_ROAD_USERS else name


def class_of(label: str, names: Sequence[str]) -> int | None:
    """As `road_user_index`, with any strange name as unknown. None for what is no road user."""
    name = class_name(label, names)
    return (road_user_index(name) or UNKNOWN) if name else None


def class_remarks(labels: Counter[str], names: Sequence[str]) -> list[str]:
    """What a user should know of how these labels are read."""
    read = {label: class_name(label, names) for label, _ in labels.most_common()}
    remarks = []
    if not names and (numbers := [label for label in read if class_number(label) is not None]):
        examples = ", ".join(f"{label} as {read[label] or 'no road user'}" for label in numbers[:_SHOWN])
        remarks.append(
            f"the class numbers are read as COCO's 80, counted from 0 ({examples}); "
            "if they are others, set detector.classes to their names in order"
        )
    if strangers := [name for name in read.values() if name and road_user_index(name) is None]:
        shown = ", ".join(map(repr, strangers[:_SHOWN]))
        remarks.append(f"the classes {shown} are tracked as unknown; ours are {', '.join(CLASSES)}")
    if others := [label for label, name in read.items() if not name]:
        count, shown = sum(labels[label] for label in others), ", ".join(map(repr, others[:_SHOWN]))
        remarks.append(f"{count} of {labels.total()} boxes are no road users, and are left out: the classes {shown}")
    return remarks
