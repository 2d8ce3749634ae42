"""A node that is a lifecycle node only if a parameter says so."""

from collections.abc import Callable
from typing import Any

from lifecycle_msgs.msg import State
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from ssqcqp_ros.nodes.runtime.late_answers import LateAnswers
from ssqcqp_ros.nodes.runtime.polled_node import PolledNode


class MaybeManaged(LifecycleNodeMixin, PolledNode, LateAnswers):
    """Until `manage` is called this is a plain node, and always active."""

    def __init__(self, name: str) -> None:
        PolledNode.__init__(self, name)
        self._on_change: Callable[[bool], None] | None = None

    def manage(self, on_change: Callable[[bool], None]) -> None:
        """Offer the lifecycle's services. `on_change` is told whether the node is active."""
        LifecycleNodeMixin.__init__(self)
        self._on_change, change = on_change, self._service_change_state.callback

        def guarded(request: Any, response: Any) -> Any:
            # rclpy raises on a transition that the present state lacks, which would end the node.
            known = (pair[:2] for pair in self._state_machine.available_transitions)
            asked = request.transition
            if any(
                asked.label == label if asked.label else asked.id == code for code, label in known
            ):
                return change(request, response)
            return response

        self._service_change_state.callback = guarded
        on_change(False)

    def state(self) -> State:
        if self._on_change is None:
            return State(id=State.PRIMARY_STATE_ACTIVE, label="active")
        code, label = self._state_machine.current_state
        return State(id=code, label=label)

    def on_activate(self, state: Any) -> Any:
        return self._become(active=True)

    def on_deactivate(self, state: Any) -> Any:
        return self._become(active=False)

    def on_shutdown(self, state: Any) -> Any:
        return self._become(active=False)

    def _become(self, active: bool) -> Any:
        assert self._on_change is not None
        self._on_change(active)
        return TransitionCallbackReturn.SUCCESS
