"""What every node shares: its life cycle, its topics, its diagnostics, and surviving bad messages."""

import copy
import math
import time
import traceback
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.timer import Timer

from trackers_ros.addresses import without_passwords
from trackers_ros.errors import InputError
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import Fields
from trackers_ros.nodes.health import WARN, Health
from trackers_ros.nodes.node_parameters import changed, declared, take_overrides
from trackers_ros.nodes.qos import POLICIES, connect, overridden
from trackers_ros.nodes.relay import Relay
from trackers_ros.nodes.transitions import refuse_impossible_transitions
from trackers_ros.nodes.wire import built
from trackers_ros.parameters import Parameters

RELIABLE = QoSProfile(depth=10)
# With the deadline, a subscriber can have DDS tell it that a node has died.
OUTPUT = QoSProfile(depth=10, deadline=Duration(seconds=0.9))
# A best-effort subscriber hears both kinds of publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)

_MOST_TURNS = 60  # just over the deepest queue, so that a flood cannot starve a callback
_REPEAT_AFTER = 10.0  # s, before the same complaint is logged again
_PATIENCE = 3.0  # s of silence on a needed topic before it is complained of
_CHECK_PERIOD, _REPORT_PERIOD = 0.1, 0.5  # s


class ManagedNode(LifecycleNode):
    """A subclass gets ready in `configure`, and subscribes in `activate`. Its `role` picks its parameters.

    With a `niceness`, it leaves the cores to those that a warning waits for. Nodes in one process share a `relay`.
    """

    niceness = 0

    def __init__(self, role: str, relay: Relay | None = None, **options: Any) -> None:
        # Undeclared names reach our own check, which knows the nearest one.
        super().__init__(
            role, allow_undeclared_parameters=True, automatically_declare_parameters_from_overrides=True, **options
        )
        self.role, self.relay, self.health = role, relay, Health()
        self.failure: str | None = None
        self._configured, self._activated = False, math.inf
        self._outputs: dict[str, Any] = {}
        self._undo_activation: list[Callable[[], object]] = []
        self._heard: dict[str, float] = {}
        self._received = 0
        self._complained: dict[str, float] = {}
        self.overrides = take_overrides(self)
        self.settings = declared(self)
        self.add_on_set_parameters_callback(self._on_set_parameters)
        refuse_impossible_transitions(self)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self._reported = -math.inf, -1
        # On the steady clock, so that watchdogs still bark when simulated time stands still.
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_CHECK_PERIOD, lambda: self._survive("diagnostics", self._report), clock=self._steady)

    def destroy_node(self) -> None:
        if self.relay:  # or another node's thread might still hand it something
            self.on_deactivate(None)
        super().destroy_node()

    def configure(self) -> None:
        """Load what is slow to load, and create the publishers."""

    def activate(self) -> None:
        """Start afresh, and create the subscriptions and timers."""

    def retune(self, before: Parameters) -> None:
        """Follow a change of `settings` while active."""

    def diagnose(self) -> tuple[str, dict[str, str]]:
        """Why the active node cannot do its work, or nothing; and its states."""
        return "", {}

    def start(self) -> None:
        """Configure and activate, or raise an InputError."""
        for transition in (self.trigger_configure, self.trigger_activate):
            if transition() != TransitionCallbackReturn.SUCCESS:
                raise InputError(self.failure or f"{self.get_name()} could not start")

    def advertise(self, kind: type, topic: str, qos: QoSProfile = OUTPUT) -> None:
        self._outputs[topic] = connect(self.create_publisher, topic, kind, topic, copy.copy(qos))

    def wanted(self, topic: str) -> bool:
        return topic in self._outputs and self._outputs[topic].get_subscription_count() > 0

    def send(self, topic: str, content: Fields | Any) -> None:
        publisher = self._outputs[topic]
        publisher.publish(built(publisher.msg_type, content) if isinstance(content, dict) else content)
        self.health.count(f"{topic} out")

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        name: str = "",
        overridable: bool = True,
        lost: Callable[[Any], None] | None = None,
    ) -> Callable[[], None]:
        """Subscribe until deactivation, or until the result is called. `name` stands for the topic in `silence`.

        An `overridable` QoS is kept in parameters, and would outlive a change of publisher. Any other takes only the
        overrides that the node was started with. `lost` is told when DDS misses messages.
        """
        policies = POLICIES if overridable else overridden(self.overrides, self.resolve_topic_name(topic))
        arguments = kind, topic, self._receiver(name or topic, callback), copy.copy(qos)
        subscription = connect(self.create_subscription, topic, *arguments, policies=policies, lost=lost)
        return self.on_leaving(lambda: self.destroy_subscription(subscription))

    def hear(self, topic: str, callback: Callable[[Any], None]) -> None:
        """Listen to the `relay` until deactivation."""
        assert self.relay
        self.on_leaving(self.relay.join(topic, self._receiver(topic, callback)))

    def _receiver(self, name: str, callback: Callable[[Any], None]) -> Callable[[Any], None]:
        def receive(message: Any) -> None:
            self._heard[name], self._received = time.monotonic(), self._received + 1
            self.health.count(f"{name} in")
            self._survive(name, lambda: callback(message))

        return receive

    def on_leaving(self, undo: Callable[[], object]) -> Callable[[], None]:
        """Have `undo` called at deactivation, or earlier through the result."""

        def now() -> None:
            self._undo_activation.remove(undo)
            undo()

        self._undo_activation.append(undo)
        return now

    def expect(self, topic: str, *kinds: str, needed: Callable[[], bool] = lambda: True, advice: str = "") -> None:
        """Complain while the topic is silent: with `advice` if it has a publisher, else with these types' topics."""
        since = time.monotonic()

        def check() -> None:
            nonlocal since
            if not needed():
                since = time.monotonic()
            elif min(self.silence(topic), time.monotonic() - since) >= max(_PATIENCE, self.settings.input_timeout):
                others = [
                    name
                    for name, theirs in self.get_topic_names_and_types()
                    if any(each.rpartition("/")[2] in kinds for each in theirs) and self.count_publishers(name)
                ]
                ours = self.resolve_topic_name(topic)
                causes = ", ".join(filter(None, ["its publisher is silent, or its QoS does not match", advice]))
                hint = causes if ours in others else f"topics of that type: {', '.join(others) or 'none'}"
                self.complain(f"silence of {topic}", f"nothing arrives on {ours}; {hint}")

        self.every(0.5, check)

    def when_caught_up(self, source: str, callback: Callable[[], None]) -> Callable[[], None]:
        """Gives a trigger, after which `callback` runs as soon as no message waits.

        rclpy takes one message from each topic in turn, so behind a slow callback the others would fall ever later.
        """
        seen, turns = self._received, 0

        def trigger() -> None:
            if not turns:
                wait_a_turn()

        def wait_a_turn() -> None:
            nonlocal seen, turns
            seen, turns = self._received, turns + 1
            guard.trigger()

        def check() -> None:
            nonlocal turns
            if self._received != seen and turns < _MOST_TURNS:
                wait_a_turn()
            else:
                turns = 0
                self._survive(source, callback)

        guard = self.create_guard_condition(check)
        self.on_leaving(lambda: self.destroy_guard_condition(guard))
        return trigger

    def every(self, period: float, callback: Callable[[], None]) -> Timer:
        timer = self.create_timer(period, lambda: self._survive("a timer", callback), clock=self._steady)
        self.on_leaving(lambda: self.destroy_timer(timer))
        return timer

    @property
    def active_for(self) -> float:
        """Seconds; negative while not active."""
        return time.monotonic() - self._activated

    def silence(self, topic: str) -> float:
        """Seconds since a message arrived on the topic. A camera's clock need not be ours."""
        return time.monotonic() - self._heard.get(topic, -math.inf)

    def excuse(self, topic: str, busy: float) -> None:
        """The seconds for which we were too `busy` to listen are no silence of the topic."""
        if topic in self._heard:
            self._heard[topic] += busy

    def stopped(self, topic: str) -> bool:
        return self.silence(topic) > self.settings.input_timeout

    def done_with(self, message: Any) -> None:
        """Note the latency from the image's stamp."""
        self.done_at(seconds(message.header.stamp))

    def done_at(self, stamp: float) -> None:
        if stamp:
            self.health.note_latency(self.get_clock().now().nanoseconds * 1e-9 - stamp)

    def complain(self, subject: str, text: str, grave: bool = False) -> None:
        """Show a warning in the diagnostics, and log it, but seldom for the same subject."""
        self.health.note_complaint(subject, text)
        if time.monotonic() - self._complained.get(subject, -math.inf) > _REPEAT_AFTER:
            self._complained[subject] = time.monotonic()
            # rclpy binds a severity to each line that logs, so these cannot be one call.
            if grave:
                self.get_logger().error(text)
            else:
                self.get_logger().warning(text)

    def on_configure(self, state: Any) -> Any:
        self._configured = True
        return self._attempt(self.configure, self.on_cleanup)

    def on_activate(self, state: Any) -> Any:
        self._heard.clear()
        self._activated = time.monotonic()
        return self._attempt(self.activate, self.on_deactivate)

    def on_deactivate(self, state: Any) -> Any:
        self._activated = math.inf
        while self._undo_activation:
            self._undo_activation.pop()()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        self._configured = False
        while self._outputs:
            self.destroy_publisher(self._outputs.popitem()[1])
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> Any:
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def _attempt(self, step: Callable[[], None], undo: Callable[[Any], object]) -> Any:
        try:
            step()
        except Exception as error:  # rclpy would swallow it without a word
            self.failure = without_passwords(str(error) if isinstance(error, InputError) else traceback.format_exc())
            undo(None)
            if self.executor is not None:  # otherwise `start` raises it
                self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
        self.failure = None
        return TransitionCallbackReturn.SUCCESS

    def _survive(self, source: str, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self.health.drops[f"bad message on {source}"] += 1
            self.complain(source, f"dropped a message on {source}: {error}", grave=True)
        except Exception:
            self.health.drops[f"failure on {source}"] += 1
            self.complain(
                f"failure on {source}", f"failed on {source}, and goes on:\n{traceback.format_exc()}", grave=True
            )

    def _report(self) -> None:
        now, stamp = time.monotonic(), self.get_clock().now()
        if self.active_for > _PATIENCE and not stamp.nanoseconds:
            self.complain("clock", "use_sim_time is set, but nothing comes on /clock; play the bag with --clock")
        fault, states = self.diagnose() if self.active_for >= 0 else (self.failure or "", {})
        level, text = self.health.verdict(fault) if fault or self.active_for >= 0 else (WARN, "not active")
        if level != self._reported[1] or now - self._reported[0] > _REPORT_PERIOD - _CHECK_PERIOD / 2:
            self._reported = now, level
            name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}".lstrip("/")
            report = DiagnosticArray(status=[self.health.status(name, level, text, states)])
            report.header.stamp = stamp.to_msg()
            self._diagnostics.publish(report)

    def _on_set_parameters(self, changes: list[Any]) -> Any:
        before = self.settings
        try:
            self.settings = changed(self.role, before, {each.name: each.value for each in changes}, self._configured)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if self.settings != before and self.active_for >= 0:
            self.retune(before)
        return SetParametersResult(successful=True)
