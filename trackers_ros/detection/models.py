"""The models that have names, their cache, and which model runs."""

import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from trackers_ros.detection.detections import Detector
from trackers_ros.detection.download import download, replacing
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import DetectorParameters

YOLOX, DETR = "yolox-nano", "detr-resnet-50"
YOLOX_URL = "https://github.com/Megvii-BaseDetection/YOLOX/releases/download/0.1.1rc0/yolox_nano.onnx"
YOLOX_BYTES = 3_659_407
YOLOX_SHA256 = "c789161ed43c8269fcd4e67c67eeeb4e80c622da2eb296a20bc6007bd18a0b7d"
DETR_REVISION = "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b"

_PIP_NAMES = {"google": "protobuf"}

_log = logging.getLogger(__name__)


def _fetch_yolox(path: Path) -> None:
    download(os.environ.get("TRACKERS_ROS_YOLOX_URL") or YOLOX_URL, path, YOLOX_BYTES, YOLOX_SHA256)


def _fetch_detr(path: Path) -> None:
    try:
        from huggingface_hub import hf_hub_download
        from safetensors.numpy import load_file

        from trackers_ros.detection.detr_graph import assemble
        from trackers_ros.detection.detr_int8 import save_quantised
    except ImportError as error:
        raise InputError(
            f"making {DETR} needs more packages ({error}): pip install onnx onnxruntime safetensors huggingface_hub"
        ) from None
    try:
        weights = load_file(hf_hub_download(f"facebook/{DETR}", "model.safetensors", revision=DETR_REVISION))
    except Exception as error:  # the hub's errors depend on its HTTP client
        raise InputError(
            f"cannot get facebook/{DETR} from Hugging Face ({' '.join(str(error).split())}); "
            "connect to the network once, or set detector.model to an ONNX file"
        ) from None
    with replacing(path) as scratch:
        save_quantised(assemble(weights), scratch)


@dataclass(frozen=True)
class Model:
    file_name: str
    summary: str
    fetch: Callable[[Path], None]

    @property
    def path(self) -> Path:
        return cache_folder() / self.file_name


MODELS = {
    YOLOX: Model("yolox_nano.onnx", "4 MB from GitHub; fast", _fetch_yolox),
    DETR: Model("detr_resnet_50.onnx", "167 MB from Hugging Face; slow", _fetch_detr),
}


def cache_folder() -> Path:
    if folder := os.environ.get("TRACKERS_ROS_CACHE"):
        return Path(folder).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "trackers_ros"


def get_model(name: str) -> Path:
    """The cached file of a named model, which is fetched if it is not there."""
    if name not in MODELS:
        raise InputError(f"no model is named {name!r}; the names are {', '.join(MODELS)}")
    model = MODELS[name]
    if not model.path.is_file():
        _log.info("getting %s (%s)", name, model.summary)
        model.fetch(model.path)
    return model.path


def model_at_hand(parameters: DetectorParameters) -> str:
    """The name or path of the model that the user set, else YOLOX if it is cached, else nothing."""
    chosen = parameters.model or os.environ.get("TRACKERS_ROS_MODEL", "")
    return chosen or (YOLOX if MODELS[YOLOX].path.is_file() else "")


def model_file(parameters: DetectorParameters) -> Path:
    """That of the model at hand, else of YOLOX, else of DETR. A named model is fetched if it is not cached."""
    if not (choice := model_at_hand(parameters)):
        try:
            return get_model(YOLOX)
        except InputError as error:
            _log.warning("%s", error)
            _log.warning("detecting with DETR, which is over ten times slower than %s", YOLOX)
            choice = DETR
    path = get_model(choice) if choice in MODELS else Path(choice).expanduser()
    if not path.is_file():
        raise InputError(f"the model {choice} is neither a file nor one of {', '.join(MODELS)}")
    return path


def load_detector(parameters: DetectorParameters) -> Detector:
    """The detector that the parameters ask for."""
    try:
        return _load(model_file(parameters), parameters)
    except ImportError as error:
        package = _PIP_NAMES.get(module := (error.name or "").partition(".")[0], module)
        raise InputError(f"the detector needs the Python package {package}: pip install {package}") from None


def _load(path: Path, parameters: DetectorParameters) -> Detector:
    if path.name == MODELS[DETR].file_name:
        from trackers_ros.detection.detr import DetrDetector

        return DetrDetector(path, parameters)
    from trackers_ros.detection.yolo import YoloDetector

    return YoloDetector(path, parameters)
