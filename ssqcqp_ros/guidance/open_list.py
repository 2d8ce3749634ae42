"""The open list of a best-first search: nodes by their keys, least first."""

from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import lean_kernel


class OpenList(NamedTuple):
    """A binary heap of nodes."""

    keys: Floats
    nodes: Indices
    size: Indices  # (1,)

    @classmethod
    def empty(cls, capacity: int) -> "OpenList":
        return cls(np.empty(capacity), np.empty(capacity, np.int32), np.zeros(1, np.int64))


@lean_kernel
def push(open_list: OpenList, key: float, node: int) -> None:
    keys, nodes, size = open_list
    place = size[0]
    size[0] += 1
    while place > 0 and keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        keys[place], nodes[place] = keys[parent], nodes[parent]
        place = parent
    keys[place], nodes[place] = key, node


@lean_kernel
def pop(open_list: OpenList) -> int:
    keys, nodes, size = open_list
    size[0] -= 1
    least, last, place = nodes[0], size[0], 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[last]:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place = child
    keys[place], nodes[place] = keys[last], nodes[last]
    return int(least)
