"""Services whose answers can wait for something, while the executor goes on.

A coroutine would do that too, but would keep its callback group, and so the timer, from running.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from rclpy.node import Node

# Gives None while it is too early to answer; and then what went wrong, or "".
Outcome: TypeAlias = Callable[[], str | None]


class _Waiting(NamedTuple):
    outcome: Outcome
    response: Any
    send: Callable[[Any], None]


class LateAnswers(Node):
    """This holds for all its services, those of its parameters too."""

    def __init__(self, name: str) -> None:
        self._awaited: Outcome | None = None
        self._unanswered: list[_Waiting] = []
        super().__init__(name)

    @property
    def owes_answers(self) -> bool:
        return bool(self._unanswered)

    def create_service(self, kind: Any, name: str, callback: Any, **options: Any) -> Any:
        def serve(request: Any, response: Any) -> Any:
            self._awaited = None
            return callback(request, response)

        service = super().create_service(kind, name, serve, **options)
        service.send_response = partial(self._respond, service.send_response)
        return service

    def answer_after(self, outcome: Outcome) -> None:
        """Hold back the answer of the service that is being served, if one is."""
        self._awaited = outcome

    def send_late_answers(self) -> None:
        waiting, self._unanswered = self._unanswered, []
        for one in waiting:
            if (failure := one.outcome()) is None:
                self._unanswered.append(one)
                continue
            if failure:
                _mark_as_failed(one.response, failure)
            # Its service or its client may have gone, and rclpy's errors share no base class.
            with suppress(Exception):
                one.send(one.response)

    def _respond(self, send: Callable[..., None], response: Any, header: Any) -> None:
        outcome, self._awaited = self._awaited, None
        if outcome is None:
            send(response, header)
        else:
            self._unanswered.append(_Waiting(outcome, response, partial(send, header=header)))


def _mark_as_failed(response: Any, failure: str) -> None:
    """Take the response of a Trigger, or of either service that sets parameters."""
    if hasattr(response, "message"):
        response.success, response.message = False, f"{response.message}, but {failure}"
        return
    for result in response.results if hasattr(response, "results") else [response.result]:
        if result.successful:
            result.successful, result.reason = False, f"it is in force, but {failure}"
