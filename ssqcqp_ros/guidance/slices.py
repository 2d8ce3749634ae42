"""Long work is done in *slices* of a bounded size, so that a tick can stop between any two."""

from collections.abc import Generator
from typing import TypeAlias, TypeVar

_Result = TypeVar("_Result")
# A generator that yields after each slice, and returns the result.
Sliced: TypeAlias = Generator[None, None, _Result]


def at_once(work: Sliced[_Result]) -> _Result:
    """Do all the slices."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value
