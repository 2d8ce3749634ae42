"""Precedence constraints: the order of passing, kept without a clock.

Wherever two routes come close, the vehicle with the later reservation waits until the earlier one
has passed. The order comes from the reservations' times, so it has no cycle as long as no two of
them overlap. A late vehicle then delays others, but does not block them for good.

Source: the action dependency graph of Hoenig, Kiesel, Tinka, Durham and Ayanian, "Persistent and
robust execution of MAPF schedules in warehouses", IEEE RA-L 4(2), 2019.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.route import (
    AT,
    ENTERED,
    FROM,
    HOLD,
    LEAST,
    OTHER,
    OWNER,
    PASSED,
    PAST,
    PRECEDENCE,
    RADIUS,
    SOFT,
    TINY,
    UNTIL,
    WAITER,
)
from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.world.geometry.hash_grid import HashGrid, gather
from ssqcqp_ros.world.geometry.plane import capsule_distance

NO_PRECEDENCES: Floats = np.zeros((0, PRECEDENCE))
PRECEDENCE_PAD = 0.15  # of the half width: routes nearer than this plus the margin get a constraint


def precedence_pads(routing: RoutingInput) -> Floats:
    """Return for each vehicle the gap within which two routes are passed in order."""
    return PRECEDENCE_PAD * routing.half_widths + routing.margin


@kernel
def first_clashes(
    schedule: Floats, traffic: HashGrid, gaps: Floats, closest: Floats, slack: float
) -> Floats:
    """Return for each owner the mileage at which a schedule first clashes with it, or infinity.

    Two reservations *clash* if they are within that owner's gap for over `slack` seconds, so that
    no order of passing keeps them apart. Axes that are `closest` apart, or more, do not.
    """
    rows, clashes = traffic.rows, np.full(len(gaps), np.inf)
    most = gaps.max()
    for own in schedule:
        ax, ay, bx, by, radius = own[0], own[1], own[2], own[3], own[RADIUS]
        for row in traffic.found[: gather(traffic, ax, ay, bx, by, radius + most)]:
            other, theirs = int(rows[row, OWNER]), rows[row]
            together = theirs[FROM] < own[UNTIL] - slack and own[FROM] < theirs[UNTIL] - slack
            if other >= 0 and together and own[PASSED] < clashes[other]:
                wanted = min(radius + gaps[other], closest[other] - theirs[RADIUS])
                if capsule_distance(ax, ay, bx, by, theirs) < wanted:
                    clashes[other] = own[PASSED]
    return clashes


def in_order(precedences: Floats) -> Floats:
    """Sort constraints by who waits, and then by where."""
    return precedences[np.argsort(precedences[:, WAITER] + 1j * precedences[:, AT], kind="stable")]


@kernel
def precedences_of(schedule: Floats, traffic: HashGrid, pads: Floats) -> Floats:
    """Return the constraints that order one schedule among the others; first those where it waits.

    One is left out if an earlier one of the same pair waits for as much.
    """
    rows, found, leads = traffic.rows, [(0.0, 0.0, 0.0, 0.0)], [(0.0, 0.0, 0.0, 0.0)]
    awaited, held = np.zeros(len(pads)), np.full(len(pads), np.inf)
    # Each owner's newest entry in those two lists.
    own, led = np.zeros(len(pads), np.int64), np.zeros(len(pads), np.int64)
    for step in schedule:
        if step[PASSED] <= step[ENTERED]:
            continue
        (ax, ay, bx, by), vehicle = step[:RADIUS], step[OWNER]
        near = gather(traffic, ax, ay, bx, by, step[RADIUS] + pads[int(vehicle)])
        for row in traffic.found[:near]:
            theirs, other = rows[row], int(rows[row, OWNER])
            if other < 0 or other == vehicle or theirs[PASSED] <= theirs[ENTERED]:
                continue
            follows = theirs[UNTIL] <= step[FROM] + TINY
            if theirs[PASSED] <= awaited[other] if follows else step[UNTIL] > theirs[FROM] + TINY:
                continue
            reach = step[RADIUS] + min(pads[int(vehicle)], pads[other])
            if capsule_distance(ax, ay, bx, by, theirs) >= reach:
                continue
            if follows:
                awaited[other] = theirs[PASSED]
                _note(found, own, other, (vehicle, step[HOLD], 1.0 * other, theirs[PASSED]), AT)
            else:
                precedence = 1.0 * other, theirs[HOLD], vehicle, step[PASSED]
                last = leads[led[other]]
                if last[PAST] != precedence[PAST] or precedence[AT] < last[AT]:
                    _note(leads, led, other, precedence, PAST)
    for place in range(len(leads) - 1, 0, -1):
        if leads[place][AT] < held[int(leads[place][WAITER])]:
            held[int(leads[place][WAITER])] = leads[place][AT]
            found.append(leads[place])
    precedences = np.empty((len(found) - 1, PRECEDENCE))
    for place in range(len(precedences)):
        one = precedences[place]
        one[WAITER], one[AT], one[OTHER], one[PAST] = found[place + 1]
    return precedences


_Precedence = tuple[float, float, float, float]


@kernel
def _note(
    precedences: list[_Precedence],
    newest: Indices,
    other: int,
    precedence: _Precedence,
    column: int,
) -> None:
    """Add a constraint, in place of the pair's newest if the two agree in a column."""
    if newest[other] and precedences[newest[other]][column] == precedence[column]:
        precedences[newest[other]] = precedence
    else:
        newest[other] = len(precedences)
        precedences.append(precedence)


@kernel
def retime(
    rows: Floats, spans: Indices, precedences: Floats, mileages: Floats, rested: Floats
) -> None:
    """Drop what has been driven from each schedule of a table, and time the rest from zero."""
    timed, waits = np.empty(len(spans), np.int64), np.full(len(spans), len(precedences))
    for precedence in range(len(precedences) - 1, -1, -1):
        waits[int(precedences[precedence, WAITER])] = precedence
    for vehicle in range(len(spans)):
        timed[vehicle] = _drop_driven(rows, spans[vehicle], mileages[vehicle])
    stuck, forced = 0, -1
    while stuck >= 0:
        stuck, moved = -1, False
        for vehicle in range(len(spans)):
            while timed[vehicle] < spans[vehicle, 1]:
                stay, clock = rows[timed[vehicle]], 0.0
                if stay[PASSED] == SOFT:
                    break
                begun = mileages[vehicle] - stay[ENTERED]
                after = timed[vehicle] + 1
                ends = after == spans[vehicle, 1] or rows[after, PASSED] == SOFT
                if not ends:
                    clock = _opening(rows, spans, precedences, timed, waits, vehicle, forced)
                if clock == math.inf:
                    stuck = vehicle
                    break
                pause = stay[LEAST] - (rested[vehicle] if begun > -TINY else 0.0)
                if begun > TINY and not ends:
                    clock, pause = 0.0, -rested[vehicle]
                stay[UNTIL], moved, forced = max(clock, stay[FROM] + max(pause, 0.0)), True, -1
                if not ends:
                    move = rows[timed[vehicle] + 1]
                    left = 1 - begun / (move[PASSED] - move[ENTERED]) if begun > TINY else 1.0
                    move[FROM], move[UNTIL] = stay[UNTIL], stay[UNTIL] + left * move[LEAST]
                    rows[timed[vehicle] + 2, FROM] = move[UNTIL]
                timed[vehicle] += 2
        # Only vehicles that began too near each other can wait in a cycle. One is let through.
        forced = -1 if moved else stuck


@lean_kernel
def _drop_driven(rows: Floats, span: Indices, mileage: float) -> int:
    while span[0] + 2 < span[1] and SOFT < rows[span[0] + 1, PASSED] <= mileage + TINY:
        rows[span[0], OWNER] = rows[span[0] + 1, OWNER] = -1.0
        span[0] += 2
    if span[0] < span[1]:
        rows[span[0], FROM] = 0.0
    # In a no-waiting zone, it is too late to wait before that.
    for row in range(span[0], span[1]):
        if rows[row, HOLD] >= mileage - TINY:
            break
        rows[row, HOLD] = rows[row, ENTERED]
    return int(span[0])


@lean_kernel
def _opening(
    rows: Floats,
    spans: Indices,
    precedences: Floats,
    timed: Indices,
    waits: Indices,
    vehicle: int,
    forced: int,
) -> float:
    """Return when a vehicle's next move is no longer constrained; infinity if not yet known."""
    precedence, clock, here = waits[vehicle], 0.0, rows[timed[vehicle], ENTERED]
    while (
        precedence < len(precedences)
        and precedences[precedence, WAITER] == vehicle
        and precedences[precedence, AT] <= here + TINY
    ):
        other = int(precedences[precedence, OTHER])
        low, high = spans[other, 0], min(timed[other], spans[other, 1])
        while high > low and rows[high - 1, PASSED] == SOFT:
            high -= 1
        if high > low and rows[high - 1, PASSED] >= precedences[precedence, PAST] - TINY:
            while low < high - 1:
                middle = (low + high - 1) // 2
                passed = rows[middle, PASSED] >= precedences[precedence, PAST] - TINY
                low, high = (low, middle + 1) if passed else (middle + 1, high)
            clock = max(clock, rows[low, UNTIL] if rows[low, UNTIL] < math.inf else 0.0)
        elif (
            timed[other] < spans[other, 1]
            and rows[timed[other], PASSED] != SOFT
            and vehicle != forced
        ):
            return math.inf
        precedence += 1
    waits[vehicle] = precedence
    return clock
