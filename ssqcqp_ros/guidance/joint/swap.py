"""Noticing that two vehicles in one lane must back out to a junction to change places.

PIBT alone has them push each other to and fro. Here both pushes are rehearsed on the roadmap.

Source: Okumura, "Improving LaCAM for scalable eventually optimal multi-agent pathfinding", arXiv
2305.03632.
"""

from ssqcqp_ros.arrays import Indices
from ssqcqp_ros.compiled import lean_kernel
from ssqcqp_ros.guidance.joint.roadmap.graph import NOBODY, Roadmap


@lean_kernel
def swap_partner(roadmap: Roadmap, occupants: Indices, here: int, wanted: int) -> int:
    """Return whom the vehicle at a vertex is to lead back out, in place of going to the next."""
    own, partner = occupants[here], NOBODY
    if occupants[wanted] != NOBODY and _must_swap(
        roadmap, occupants, own, occupants[wanted], here, wanted
    ):
        partner = occupants[wanted]
    # One that follows it in would find it in the way.
    for edge in range(roadmap.edges[here], roadmap.edges[here + 1]):
        other = occupants[roadmap.targets[edge]]
        follows = partner == NOBODY and other != NOBODY and roadmap.targets[edge] != wanted
        if follows and _must_swap(roadmap, occupants, other, own, here, wanted):
            partner = other
    can_swap = partner != NOBODY and _has_junction(roadmap, occupants, wanted, here)
    return int(partner) if can_swap else NOBODY


@lean_kernel
def _must_swap(
    roadmap: Roadmap, occupants: Indices, pusher: int, pushed: int, behind: int, ahead: int
) -> bool:
    """Whether pushing on leads to no junction, and leaves the two in the wrong order."""
    to_go = roadmap.to_go
    while to_go[pusher, ahead] < to_go[pusher, behind]:
        ways, onward = _ways_on(roadmap, occupants, behind, ahead)
        if ways > 1:
            return False
        if ways == 0:
            break
        behind, ahead = ahead, onward
    presses = to_go[pusher, behind] == 0 or to_go[pusher, ahead] < to_go[pusher, behind]
    return bool(presses and to_go[pushed, behind] < to_go[pushed, ahead])


@lean_kernel
def _has_junction(roadmap: Roadmap, occupants: Indices, behind: int, ahead: int) -> bool:
    for _ in range(len(occupants)):
        ways, onward = _ways_on(roadmap, occupants, behind, ahead)
        if ways != 1:
            return ways > 1
        behind, ahead = ahead, onward
    return False


@lean_kernel
def _ways_on(roadmap: Roadmap, occupants: Indices, behind: int, here: int) -> tuple[int, int]:
    """Return how many ways lead on from a vertex, and one. A bay with a vehicle parked is none."""
    ways, onward = 0, here
    for edge in range(roadmap.edges[here], roadmap.edges[here + 1]):
        target = roadmap.targets[edge]
        is_bay, occupant = roadmap.edges[target + 1] - roadmap.edges[target] == 1, occupants[target]
        parked = is_bay and occupant != NOBODY and roadmap.to_go[occupant, target] == 0
        if target != behind and not parked:
            ways, onward = ways + 1, target
    return ways, onward
