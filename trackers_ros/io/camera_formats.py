"""Other tools' camera files, each turned into the keys of the YAML that ROS `camera_calibration` writes."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from trackers_ros.errors import InputError
from trackers_ros.io.text import parse_yaml

Content = dict[str, Any]

# Without case and underscores. OpenCV has no fixed names, so these are its samples' and tutorials'.
_SYNONYMS = {
    "image_width": ("imagewidth", "width"),
    "image_height": ("imageheight", "height"),
    "camera_matrix": ("cameramatrix", "k", "mtx", "intrinsicmatrix"),
    "distortion_coefficients": ("distortioncoefficients", "distcoeffs", "distcoeff", "distortion", "dist", "d"),
    "projection_matrix": ("projectionmatrix", "projection", "p"),
    "resolution": ("imagesize", "cameraresolution"),
}
_KALIBR_MODELS = {"radtan": "plumb_bob", "equi": "equidistant", "equidistant": "equidistant", "none": "plumb_bob"}


def parse_camera(text: str, path: Path, doubts: list[str]) -> Content:
    """Told apart by their content, since the suffixes mean little. Adds to `doubts` what had to be guessed."""
    if text.lstrip().startswith("<"):
        content = _opencv_xml(text)
    elif re.search(r"^[ \t]*\[image\]", text, re.MULTILINE | re.IGNORECASE):
        content = _ros_ini(text, doubts)
    elif re.search(r"^[ \t]*(P[0-3]|P_rect_0[0-3]):?[ \t]+[-+\d]", text, re.MULTILINE):
        content = _kitti(text)
    else:
        # OpenCV's header and its tag are no standard YAML.
        plain = re.sub(r"^%YAML.*|!!opencv-matrix", "", text, flags=re.MULTILINE)
        content = {str(key): value for key, value in parse_yaml(plain, path, "camera file").items()}
        if isinstance(content.get("cam0"), dict):
            content = _kalibr(content, doubts)
    return _with_ros_names(content)


def _with_ros_names(content: Content) -> Content:
    result: Content = {}
    for key, value in content.items():
        bare = re.sub(r"[\s_]", "", key.lower())
        name = next((name for name, others in _SYNONYMS.items() if bare in others), key.strip().lower())
        if name in result:
            raise InputError(f"{name} is given twice, once as {key}; remove one")
        result[name] = value
    size = result.get("resolution")
    if isinstance(size, list) and len(size) == 2 and "image_width" not in result:
        result["image_width"], result["image_height"] = size
    if result.get("fisheye_model") in (1, ["1"]):
        result["distortion_model"] = "equidistant"
    return result


def _opencv_xml(text: str) -> Content:
    if "<!DOCTYPE" in text:
        raise InputError("it declares a DOCTYPE, which OpenCV never writes; remove that")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML: {error}") from None
    return {each.tag: (each.findtext("data") or each.text or "").split() for each in root}


def _ros_ini(text: str, doubts: list[str]) -> Content:
    content: Content = {}
    values: list[str] = []
    for raw in text.split("\n"):
        line = re.split("[#;]", raw)[0].strip().lower()
        if re.match(r"[-+.\d]", line):
            values += line.split()
        elif line in content:
            doubts.append("it holds two cameras; the first is taken")
            break
        elif line and not line.startswith("["):
            values = content[line] = []
    return content


def _kitti(text: str) -> Content:
    """The left colour camera, whose images KITTI's labels refer to. They are rectified."""
    lines = {words[0].rstrip(":"): words[1:] for line in text.split("\n") if (words := line.split())}
    name = next(name for name in ("P2", "P_rect_02", *sorted(lines)) if name in lines and name.startswith("P"))
    if len(numbers := lines[name]) != 12:
        raise InputError(f"{name} holds {len(numbers)} numbers, where 12 are needed")
    size = lines.get(name.replace("P_", "S_")) if "rect" in name else None
    return {"camera_matrix": numbers[:3] + numbers[4:7] + numbers[8:11], "resolution": size, "usual_size": (1242, 375)}


def _kalibr(content: Content, doubts: list[str]) -> Content:
    camera = content["cam0"]
    if "cam1" in content:
        doubts.append("it holds several cameras; cam0 is taken")
    lens, model = camera.get("camera_model", "pinhole"), str(camera.get("distortion_model", "none"))
    if lens != "pinhole" or model not in _KALIBR_MODELS:
        raise InputError(f"Kalibr's {lens}-{model} is not supported; calibrate with pinhole-radtan or pinhole-equi")
    if not (isinstance(intrinsics := camera.get("intrinsics"), list) and len(intrinsics) == 4):
        raise InputError("cam0 needs `intrinsics: [fx, fy, cx, cy]`")
    if not isinstance(distortion := camera.get("distortion_coeffs", []), list) or (
        model != "none" and len(distortion) != 4
    ):
        raise InputError("cam0 needs `distortion_coeffs` with four numbers")
    focal_x, focal_y, centre_x, centre_y = intrinsics
    return {
        "camera_matrix": [focal_x, 0, centre_x, 0, focal_y, centre_y, 0, 0, 1],
        "distortion_model": _KALIBR_MODELS[model],
        "distortion_coefficients": distortion + [0] * (model == "radtan"),
        "resolution": camera.get("resolution"),
        "mount": content.get("mount"),
    }
