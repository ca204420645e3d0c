"""Real node processes, and a node of the test's own that talks to them over DDS."""

import os
import signal
import subprocess
import time
from collections import defaultdict, namedtuple
from pathlib import Path

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Pose, Vector3
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data as SENSOR
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header

from trackers_ros.messages import geometry
from trackers_ros.messages.detections import detections_fields
from trackers_ros.msg import DetectionArray, TrackArray
from trackers_ros.nodes.images import camera_message, image_message
from trackers_ros.nodes.wire import built

EPOCH = 1000  # s; the camera's clock is nothing like ours
Status = namedtuple("Status", "level message values")


def header_at(seconds):
    whole, part = divmod(round((EPOCH + seconds) * 1e9), 10**9)
    return Header(stamp=Time(sec=whole, nanosec=part), frame_id="camera")


def pose(*arguments):
    return built(Pose, geometry.pose(*arguments))


def vector(*arguments):
    return built(Vector3, geometry.vector(*arguments))


def boxes_message(frame, header):
    return built(DetectionArray, detections_fields(frame.detections, frame.image, "scene") | {"header": header})


class Graph:
    def __init__(self, folder):
        self.namespace, self._folder, self.processes = f"/test_{os.getpid()}", folder, {}
        self._context = rclpy.Context()
        rclpy.init(context=self._context)
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._hosted = []

    def start(self, executable, parameters=None, arguments=(), environment=None, name=None, host=()):
        name = name or executable
        path = Path(get_package_prefix("trackers_ros"), "lib", "trackers_ros", executable)
        command = [path, "--ros-args", "-r", f"__ns:={self.namespace}"] if not arguments else [path, "--ros-args"]
        if parameters:
            file = self._file(name, "yaml")
            file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
            command += ["--params-file", file]
        return self.run(name, [*host, *command, *arguments], os.environ | (environment or {}))

    def run(self, name, command, environment):
        with self._file(name, "log").open("w") as log:
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log, env=environment)
        return self.processes[name]

    def _file(self, name, ending):
        return self._folder / f"{name.replace('/', '-')}.{ending}"

    def host(self, kind, parameters=None, namespace="", remap=()):
        """A node in the test's own process, which is quicker to start. It still talks over DDS."""
        overrides = [Parameter(name, value=value) for name, value in (parameters or {}).items()]
        arguments = ["--ros-args", *(word for rule in remap for word in ("-r", rule))]
        node = kind(
            context=self._context,
            namespace=self.namespace + namespace,
            parameter_overrides=overrides,
            cli_args=arguments,
        )
        self._hosted.append(node)
        node.start()
        self._executor.add_node(node)
        return node

    def diagnostics(self):
        """Kept up to date: for each node's name, its level, its message and its values."""
        latest = defaultdict(lambda: Status(-1, "", {}))

        def note(report):
            for each in report.status:
                name = f"/{each.name}".removeprefix(self.namespace + "/")
                if not name.startswith("/test_"):  # that is another run's, which has drawn the same domain
                    latest[name] = Status(ord(each.level), each.message, {row.key: row.value for row in each.values})

        self.node.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
        return latest

    def log(self, name):
        return self._file(name, "log").read_text()

    def collect(self, kind, topic):
        received = []
        self.node.create_subscription(kind, topic, received.append, 200)
        return received

    def spin(self, until, seconds, step=0.01):
        deadline = time.monotonic() + seconds
        while not until() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=step)
        return until()

    def wait(self, until, seconds=60):
        assert self.spin(until, seconds), "\n".join(f"{name}:\n{self.log(name)}" for name in self.processes)

    def await_listeners(self, camera, count=1):
        """Until they have taken this publisher's reliability, since they subscribe anew for that."""

        def settled():
            asked = [each.qos_profile for each in self.node.get_subscriptions_info_by_topic(camera.topic_name)]
            matched = all(each.reliability == camera.qos_profile.reliability for each in asked)
            return matched and camera.get_subscription_count() >= len(asked) >= count

        self.wait(settled)

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        self.spin(lambda: False, 0.3)  # for the server to find our side of the service too
        answer = client.call_async(kind.Request(**fields))
        self.wait(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def stop(self, executable):
        self.processes[executable].send_signal(signal.SIGINT)
        return self.processes[executable].wait(20)

    def close(self):
        for process in self.processes.values():
            process.terminate()
        for process in self.processes.values():
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
        self._executor.shutdown()
        for node in self._hosted:
            node.trigger_shutdown()
            node.destroy_node()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)


class Feed:
    """A camera that publishes best-effort, and waits for each frame's tracks: no test depends on speed."""

    def __init__(
        self, graph, camera, listeners=1, image="image", camera_info="camera_info", boxes=False, kind=Image, qos=SENSOR
    ):
        self._graph, self._camera, node = graph, camera, graph.node
        self.images = node.create_publisher(kind, image, qos)
        self._info = node.create_publisher(CameraInfo, camera_info, SENSOR)
        self._boxes = node.create_publisher(DetectionArray, "detections", 10) if boxes else None
        self.tracks = graph.collect(TrackArray, "tracks")
        graph.await_listeners(self.images, listeners)
        graph.wait(lambda: node.count_publishers("tracks"))
        if boxes:
            graph.wait(self._boxes.get_subscription_count)
        graph.spin(lambda: False, 1 if graph.processes else 0.1)

    def send(self, frame, header=None, encode=image_message):
        header, count = header or header_at(frame.time), len(self.tracks)
        image = encode(frame.image, header)
        if self._camera:
            self._info.publish(camera_message(self._camera, header))
        if self._boxes and frame.detections is not None:
            self._boxes.publish(boxes_message(frame, header))
        self._graph.spin(lambda: False, 0.02)
        self.images.publish(image)
        self._graph.spin(lambda: len(self.tracks) > count, 2)
