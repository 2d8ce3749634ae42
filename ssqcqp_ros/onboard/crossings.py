"""Where a vehicle's route meets those that its neighbours have published, and who waits there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.guidance.no_waiting import hold_before_zones
from ssqcqp_ros.guidance.route import (
    FROM,
    HOLD,
    MILEAGES,
    RADIUS,
    RESERVATION,
    UNTIL,
    Route,
)
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.traffic.precedence import first_clashes, precedence_pads, precedences_of
from ssqcqp_ros.onboard.claim import leeway
from ssqcqp_ros.onboard.neighbours import Neighbour, lasting
from ssqcqp_ros.world.geometry.hash_grid import HashGrid
from ssqcqp_ros.world.geometry.plane import axis_gaps

# A vehicle stays this many half widths short of a clash, which leaves the other room to give way.
_STANDOFF = 8.0
_ROUNDING, _TIME_ROUNDING = 3e-4, 1e-3  # metres and seconds: routes travel in four bytes a number


class Crossings(NamedTuple):
    stop: float  # how far along its route it has to wait; infinite if it need not
    awaited: str
    clashing: list[Neighbour]  # those who have some of its floor at the same time


def crossings_of(
    routing: RoutingInput,
    rest: Route,
    progress: float,
    stay: float,
    others: Sequence[Neighbour],
    group: int,
) -> Crossings:
    """`rest` is the route from its `progress` on. Those of one `group` do not clash."""
    width, others = float(routing.half_widths[0]), [other for other in others if len(other.route)]
    rows = [other.reservations(owner, 0.0) for owner, other in enumerate(others, 1)]
    traffic = HashGrid.of(np.concatenate([np.zeros((0, RESERVATION)), *rows]), routing.cell_size)
    spare, own = leeway(width, routing.margin), rest.reservations(0, width, stay)
    hold_before_zones(own, rest.points, routing.zones, routing.standoff(0))
    own[:, MILEAGES] += progress
    holds, own, stop, awaited = np.unique(own[:, HOLD]), lasting(own), math.inf, ""

    pads = np.full(len(others) + 1, precedence_pads(routing)[0] + spare)
    for waiter, at, owner, past in precedences_of(own, traffic, pads):
        if waiter == 0 and others[int(owner) - 1].head.progress < past - _ROUNDING:
            stop, awaited = at, others[int(owner) - 1].name
            break

    # Routes may begin or end closer together than they are to pass.
    closest = np.array([0.0, *(_end_gap(own, theirs) for theirs in rows)])
    gaps, clashing = np.full(len(pads), routing.margin + spare), []
    clashes = first_clashes(own, traffic, gaps, closest, _TIME_ROUNDING)[1:]
    for other, clash in zip(others, clashes.tolist(), strict=True):
        if clash < math.inf and not (group and other.intent.group == group):
            clashing.append(other)
            before = holds[max(holds.searchsorted(clash - _STANDOFF * width, "right") - 1, 0)]
            stop, awaited = min((stop, awaited), (before, other.name))
    return Crossings(stop, awaited, clashing)


def _end_gap(own: Floats, theirs: Floats) -> float:
    """Return a little less than the axes are apart at the starts, or at the ends if both stay."""
    rows = [0, -1] if own[-1, UNTIL] == theirs[-1, UNTIL] == math.inf else [0]
    apart = axis_gaps(own[rows, :FROM], theirs[rows, :FROM]).diagonal() + theirs[rows, RADIUS]
    return 0.88 * float(apart.min())
