"""A limit on the slices that several searches may take together."""

from typing import TypeVar

from ssqcqp_ros.guidance.slices import Sliced

_Result = TypeVar("_Result")


class Effort:
    def __init__(self, slices: int) -> None:
        self.left = slices

    def spend(self, work: Sliced[_Result]) -> Sliced[_Result | None]:
        """Do some work, and return its result; or None if the slices ran out first."""
        while self.left > 0:
            try:
                next(work)
            except StopIteration as end:
                result: _Result = end.value
                return result
            self.left -= 1
            yield
        return None
