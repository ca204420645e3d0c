"""`trackers-ros models`."""

from argparse import Namespace

from trackers_ros.detection.models import MODELS, cache_folder, get_model


def run(arguments: Namespace) -> None:
    if arguments.action == "get":
        print(get_model(arguments.name))
        return
    for name, model in MODELS.items():
        print(f"{name:16}{'cached' if model.path.is_file() else 'not cached':12}{model.summary}")
    print(f"The cache is {cache_folder()}")
