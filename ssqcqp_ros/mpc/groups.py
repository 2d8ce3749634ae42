"""Taking a *group*'s part of arrays that are for a whole fleet. A group lists vehicles."""

from typing import TypeVar

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel

_Array = TypeVar("_Array", Floats, Indices)


@kernel
def rows_of(array: _Array, chosen: Indices) -> _Array:
    """Return `array[chosen]`, which Numba would take ten times as long to compile."""
    result = np.empty((len(chosen),) + array.shape[1:], array.dtype)
    source, target, size = array.ravel(), result.ravel(), array.size // max(len(array), 1)
    for place, row in enumerate(chosen):
        for entry in range(size):
            target[np.uint64(place * size + entry)] = source[np.uint64(row * size + entry)]
    return result


@kernel
def owned_by(places: Indices, group: Indices) -> tuple[Indices, Indices]:
    """Given rows (vehicle, sample) in order of vehicle, return which are a group's, and those.

    In them, a vehicle becomes its place in the group.
    """
    count = 0
    for vehicle in group:
        count += _first_from(places, vehicle + 1) - _first_from(places, vehicle)
    chosen, own, count = np.empty(count, np.int64), np.empty((count, 2), np.int64), 0
    for place, vehicle in enumerate(group):
        for row in range(_first_from(places, vehicle), _first_from(places, vehicle + 1)):
            chosen[count], own[count, 0], own[count, 1] = row, place, places[row, 1]
            count += 1
    return chosen, own


@lean_kernel
def place_in(group: Indices, vehicle: int) -> int:
    """Return a vehicle's place in a group, or -1."""
    for place in range(len(group)):
        if group[place] == vehicle:
            return place
    return -1


@lean_kernel
def _first_from(places: Indices, vehicle: int) -> int:
    low, high = 0, len(places)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if places[middle, 0] < vehicle else (low, middle)
    return low
