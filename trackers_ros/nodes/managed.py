"""What every node shares: its life cycle, its parameters, and surviving bad messages."""

import logging
import math
import signal
import time
import traceback
from collections.abc import Callable
from typing import Any, ClassVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from trackers_ros.errors import InputError
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.declaration import walk
from trackers_ros.parameters.settings import is_ros_parameter

RELIABLE = QoSProfile(depth=10)
# A best-effort subscriber hears both kinds of publisher, and with a depth of 1 the newest frame wins.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)

_MOST_TURNS = 60  # just over the deepest queue, so that a flood cannot starve a callback
_REPEAT_AFTER = 10.0  # s, before the same complaint is logged again
_PATIENCE = 4.0  # s of silence on a needed topic before it is complained of


class ManagedNode(LifecycleNode):
    """A subclass names its parameter `groups`, gets ready in `configure`, and subscribes in `activate`."""

    groups: ClassVar[tuple[str, ...]] = ()

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.failure: str | None = None
        self._configured = False
        self._outputs: list[Any] = []
        self._undo_activation: list[Callable[[], object]] = []
        self._heard: dict[str, float] = {}
        self._complained: dict[str, float] = {}
        # Names of other nodes are checked too, since one file serves all, and a typo belongs to none.
        overrides = {key: each.value for key, each in self._parameter_overrides.items() if not is_ros_parameter(key)}
        self.settings = Parameters().updated({key: value for key, value in overrides.items() if value is not None})
        for key, declaration, value in walk(self.settings):
            if key.partition(".")[0] in (*self.groups, "autostart"):
                descriptor = ParameterDescriptor(
                    description=declaration.meaning,
                    additional_constraints=declaration.allowed,
                    dynamic_typing=True,  # so that 1 serves for 1.0, and a value can be unset
                )
                shown = (list(value) or None) if isinstance(value, tuple) else value
                self.declare_parameter(key, shown, descriptor, ignore_override=True)
        self.add_on_set_parameters_callback(self._on_set_parameters)

    def configure(self) -> None:
        """Load what is slow to load, and create the publishers."""

    def activate(self) -> None:
        """Start afresh, and create the subscriptions and timers."""

    def start(self) -> None:
        """Configure and activate, or raise an InputError."""
        for transition in (self.trigger_configure, self.trigger_activate):
            if transition() != TransitionCallbackReturn.SUCCESS:
                raise InputError(self.failure or f"{self.get_name()} could not start")

    def advertise(self, kind: type, topic: str, qos: QoSProfile = RELIABLE) -> Any:
        self._outputs.append(self.create_publisher(kind, topic, qos))
        return self._outputs[-1]

    def listen(
        self, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile, needed: bool = False
    ) -> None:
        """Subscribe. If the topic is `needed`, its silence is complained of."""

        def receive(message: Any) -> None:
            self._heard[topic] = time.monotonic()
            self._survive(topic, lambda: callback(message))

        subscription = self.create_subscription(kind, topic, receive, qos)
        self._undo_activation.append(lambda: self.destroy_subscription(subscription))
        if needed:
            self.every(_PATIENCE, lambda: self._check_silence(kind, topic))

    def when_caught_up(self, source: str, callback: Callable[[], None]) -> Callable[[], None]:
        """Gives a trigger, after which `callback` runs as soon as no message waits.

        rclpy takes one message from each topic in turn, so behind a slow callback the others would fall ever later.
        """
        seen, turns = dict(self._heard), 0

        def check() -> None:
            nonlocal seen, turns
            if self._heard != seen and turns < _MOST_TURNS:
                seen, turns = dict(self._heard), turns + 1
                guard.trigger()
            else:
                turns = 0
                self._survive(source, callback)

        guard = self.create_guard_condition(check)
        self._undo_activation.append(lambda: self.destroy_guard_condition(guard))
        return guard.trigger

    def every(self, period: float, callback: Callable[[], None]) -> None:
        # On the steady clock, so that a watchdog still barks when simulated time stands still.
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        timer = self.create_timer(period, lambda: self._survive("a timer", callback), clock=clock)
        self._undo_activation.append(lambda: self.destroy_timer(timer))

    def silence(self, topic: str) -> float:
        """Seconds since a message arrived on the topic. A camera's clock need not be ours."""
        return time.monotonic() - self._heard.get(topic, -math.inf)

    def complain(self, subject: str, text: str) -> None:
        """Log a warning, but seldom for the same subject."""
        if time.monotonic() - self._complained.get(subject, -math.inf) > _REPEAT_AFTER:
            self._complained[subject] = time.monotonic()
            self.get_logger().warning(text)

    def on_configure(self, state: Any) -> Any:
        result = self._attempt(self.configure)
        self._configured = result == TransitionCallbackReturn.SUCCESS
        return result

    def on_activate(self, state: Any) -> Any:
        self._heard.clear()
        return self._attempt(self.activate)

    def on_deactivate(self, state: Any) -> Any:
        while self._undo_activation:
            self._undo_activation.pop()()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self._configured = False
        while self._outputs:
            self.destroy_publisher(self._outputs.pop())
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def _attempt(self, step: Callable[[], None]) -> Any:
        try:
            step()
        except Exception as error:  # rclpy would swallow it without a word
            self.failure = str(error) if isinstance(error, InputError) else traceback.format_exc()
            if not self.settings.autostart or self._configured:  # otherwise `start` raises it
                self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _survive(self, source: str, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self.complain(source, f"dropped a message on {source}: {error}")
        except Exception:
            self.complain(source, f"failed on {source}, and goes on:\n{traceback.format_exc()}")

    def _check_silence(self, kind: type, topic: str) -> None:
        if self.silence(topic) >= _PATIENCE:
            others = [
                name
                for name, kinds in self.get_topic_names_and_types()
                if any(each.endswith("/" + kind.__name__) for each in kinds) and self.count_publishers(name)
            ]
            published = ", ".join(others) or "none"
            text = f"nothing arrives on {self.resolve_topic_name(topic)}; topics of that type: {published}"
            self.complain(f"silence of {topic}", text)

    def _on_set_parameters(self, changes: list[Any]) -> Any:
        own = {change.name: change.value for change in changes if not is_ros_parameter(change.name)}
        try:
            settings = self.settings.updated(own)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if self._configured and settings != self.settings:
            reason = "parameters are read when the node is configured: deactivate it and clean it up first"
            return SetParametersResult(successful=False, reason=reason)
        self.settings = settings
        return SetParametersResult(successful=True)


class _ToRosLog(logging.Handler):
    def __init__(self, node: ManagedNode) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        # rclpy binds a severity to each line that logs, so these cannot be one call.
        if record.levelno >= logging.WARNING:
            self._logger.warning(record.getMessage())
        else:
            self._logger.info(record.getMessage())


def run(kind: Callable[[], ManagedNode]) -> int:
    """Run one node until it is interrupted. Gives the exit status: 2 for bad input."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    stopping: list[int] = []
    try:
        node = kind()
        logging.getLogger("trackers_ros").addHandler(_ToRosLog(node))
        logging.getLogger("trackers_ros").setLevel(logging.INFO)
        if node.settings.autostart:
            node.start()
        # A flag, not an exception: under `ros2 launch` Ctrl-C comes twice, and may land anywhere.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: stopping.append(received))
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stopping:
            executor.spin_once(timeout_sec=0.2)
        node.destroy_node()
    except InputError as error:
        rclpy.logging.get_logger("trackers_ros").fatal(str(error))
        return 2
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0
