"""An answer to every request for a change of a node's state."""

from typing import Any

from lifecycle_msgs.srv import ChangeState


def refuse_impossible_transitions(node: Any) -> None:
    """rclpy raises at one, such as activating twice, and leaves the caller without an answer."""
    service = next(each for each in node.services if each.srv_type is ChangeState)
    change = service.callback

    def answer(request: Any, response: Any) -> Any:
        try:
            return change(request, response)
        except RuntimeError as error:
            node.get_logger().warning(f"refused a change of state: {error}")
            return response

    service.callback = answer
