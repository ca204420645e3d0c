"""What the user may override of a topic's QoS, and what DDS tells of a subscription's losses."""

from collections.abc import Callable, Collection
from typing import Any

from rclpy.qos import QoSPolicyKind
from rclpy.qos_overriding_options import QoSOverridingOptions

from trackers_ros.errors import InputError

try:
    from rclpy.event_handler import SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks, UnsupportedEventTypeError

POLICIES = (QoSPolicyKind.RELIABILITY, QoSPolicyKind.DURABILITY, QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH)


def overridden(parameters: Collection[str], topic: str) -> tuple[Any, ...]:
    """The policies that these parameters set for a subscription to the topic of this full name."""
    return tuple(each for each in POLICIES if f"qos_overrides.{topic}.subscription.{each.name.lower()}" in parameters)


def connect(
    create: Callable[..., Any],
    topic: str,
    *arguments: Any,
    policies: tuple[Any, ...] = POLICIES,
    lost: Callable[[Any], None] | None = None,
) -> Any:
    """Create a publisher or a subscription whose `policies` are parameters. Not every DDS calls `lost`."""
    events = {"event_callbacks": SubscriptionEventCallbacks(message_lost=lost)} if lost else {}
    try:
        return create(*arguments, qos_overriding_options=QoSOverridingOptions(policies), **events)
    except UnsupportedEventTypeError:
        return create(*arguments, qos_overriding_options=QoSOverridingOptions(policies))
    except Exception as error:  # rclpy's errors about a bad value share no base
        raise InputError(f"cannot connect to {topic}: {error}; check its qos_overrides and its name") from None
