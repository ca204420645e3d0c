"""`trackers-ros track`."""

from argparse import Namespace

from trackers_ros.cli.interrupts import first_interrupt
from trackers_ros.cli.options import parameters_from
from trackers_ros.cli.progress import progress
from trackers_ros.cli.track_run import TrackRun


def run(arguments: Namespace) -> None:
    if arguments.jobs or len(arguments.input) > 1:
        from trackers_ros.cli.batch import track_many

        track_many(arguments)
        return
    arguments.input = arguments.input[0] if arguments.input else None
    track_run = TrackRun(arguments, parameters_from(arguments))
    with progress(track_run.inputs.count) as step, first_interrupt() as stop:
        summary = track_run.write(stop, step)
    print(summary)
