"""The order of passing, kept without a clock.

Wherever two routes come close, the vehicle booked later waits until the earlier one has passed. The
order comes from the bookings' times, so it has no cycle, and a late vehicle delays others without
blocking them for good.
"""

import math

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices
from ssqcqp_ros.compiled import kernel, lean_kernel
from ssqcqp_ros.guidance.route import (
    AT,
    ENTERED,
    FROM,
    GATE,
    LEAST,
    OTHER,
    OWNER,
    PASSED,
    PAST,
    RADIUS,
    SOFT,
    TINY,
    UNTIL,
    WAITER,
)
from ssqcqp_ros.world.buckets import Buckets, gather
from ssqcqp_ros.world.geometry import capsule_distance

NO_GATES: Floats = np.zeros((0, GATE))
GATE_PAD = 0.15  # of the girth: on top of the margin, the gap within which routes need a gate


def in_order(gates: Floats) -> Floats:
    """Sort gates by who waits, and then by where."""
    return gates[np.argsort(gates[:, WAITER] + 1j * gates[:, AT], kind="stable")]


@kernel
def gates_of(line: Floats, traffic: Buckets, pads: Floats) -> Floats:
    """Return the gates that order one owner's bookings among the others': its own first.

    A gate is left out if an earlier one of the same pair waits for as much.
    """
    rows, found, leads = traffic.rows, [(0.0, 0.0, 0.0, 0.0)], [(0.0, 0.0, 0.0, 0.0)]
    awaited, held = np.zeros(len(pads)), np.full(len(pads), np.inf)
    # Each owner's newest entry in those two lists.
    own, led = np.zeros(len(pads), np.int64), np.zeros(len(pads), np.int64)
    for step in line:
        if step[PASSED] <= step[ENTERED]:
            continue
        (ax, ay, bx, by), vehicle = step[:RADIUS], step[OWNER]
        for row in traffic.found[
            : gather(traffic, ax, ay, bx, by, step[RADIUS] + pads[int(vehicle)])
        ]:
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
                _note(found, own, other, (vehicle, step[ENTERED], 1.0 * other, theirs[PASSED]), AT)
            else:
                gate = 1.0 * other, theirs[ENTERED], vehicle, step[PASSED]
                if leads[led[other]][PAST] != gate[PAST] or gate[AT] < leads[led[other]][AT]:
                    _note(leads, led, other, gate, PAST)
    for place in range(len(leads) - 1, 0, -1):
        if leads[place][AT] < held[int(leads[place][WAITER])]:
            held[int(leads[place][WAITER])] = leads[place][AT]
            found.append(leads[place])
    gates = np.empty((len(found) - 1, GATE))
    for place in range(len(gates)):
        gates[place, WAITER], gates[place, AT], gates[place, OTHER], gates[place, PAST] = found[
            place + 1
        ]
    return gates


_Gate = tuple[float, float, float, float]


@kernel
def _note(gates: list[_Gate], newest: Indices, other: int, gate: _Gate, column: int) -> None:
    """Add a gate, in place of the pair's newest if the two agree in a column."""
    if newest[other] and gates[newest[other]][column] == gate[column]:
        gates[newest[other]] = gate
    else:
        newest[other] = len(gates)
        gates.append(gate)


@kernel
def retime(rows: Floats, spans: Indices, gates: Floats, mileages: Floats, rested: Floats) -> None:
    """Drop what has been driven from each line of a `Timetable`, and time the rest from zero."""
    timed, waits = np.empty(len(spans), np.int64), np.full(len(spans), len(gates))
    for gate in range(len(gates) - 1, -1, -1):
        waits[int(gates[gate, WAITER])] = gate
    for vehicle in range(len(spans)):
        timed[vehicle] = _drop_driven(rows, spans[vehicle], mileages[vehicle])
    stuck, forced = 0 * len(spans), -1
    while stuck >= 0:
        stuck, moved = -1, False
        for vehicle in range(len(spans)):
            while timed[vehicle] < spans[vehicle, 1]:
                stay, clock = rows[timed[vehicle]], 0.0
                if stay[PASSED] == SOFT:
                    break
                begun = mileages[vehicle] - stay[ENTERED]
                ends = (
                    timed[vehicle] + 1 == spans[vehicle, 1]
                    or rows[timed[vehicle] + 1, PASSED] == SOFT
                )
                if not ends:
                    clock = _opening(rows, spans, gates, timed, waits, vehicle, vehicle == forced)
                if clock == math.inf:
                    stuck = vehicle
                    break
                pause = stay[LEAST] - (rested[vehicle] if begun > -TINY else 0.0)
                if begun > TINY and not ends:
                    clock = pause = 0.0
                stay[UNTIL], moved, forced = max(clock, stay[FROM] + max(pause, 0.0)), True, -1
                if not ends:
                    move = rows[timed[vehicle] + 1]
                    left = 1 - begun / (move[PASSED] - move[ENTERED]) if begun > TINY else 1.0
                    move[FROM], move[UNTIL] = stay[UNTIL], stay[UNTIL] + left * move[LEAST]
                    rows[timed[vehicle] + 2, FROM] = move[UNTIL]
                timed[vehicle] += 2
        # Only vehicles that began too near each other can wait in a ring. One is then let through.
        forced = -1 if moved else stuck


@lean_kernel
def _drop_driven(rows: Floats, span: Indices, mileage: float) -> int:
    while span[0] + 2 < span[1] and SOFT < rows[span[0] + 1, PASSED] <= mileage + TINY:
        rows[span[0], OWNER] = rows[span[0] + 1, OWNER] = -1.0
        span[0] += 2
    if span[0] < span[1]:
        rows[span[0], FROM] = 0.0
    return int(span[0])


@lean_kernel
def _opening(
    rows: Floats,
    spans: Indices,
    gates: Floats,
    timed: Indices,
    waits: Indices,
    vehicle: int,
    forced: bool,
) -> float:
    """Return when the gates before a vehicle's next move are open; infinity if not yet known."""
    gate, clock, here = waits[vehicle], 0.0, rows[timed[vehicle], ENTERED]
    while gate < len(gates) and gates[gate, WAITER] == vehicle and gates[gate, AT] <= here + TINY:
        other = int(gates[gate, OTHER])
        low, high = spans[other, 0], min(timed[other], spans[other, 1])
        while high > low and rows[high - 1, PASSED] == SOFT:
            high -= 1
        if high > low and rows[high - 1, PASSED] >= gates[gate, PAST] - TINY:
            while low < high - 1:
                middle = (low + high - 1) // 2
                passed = rows[middle, PASSED] >= gates[gate, PAST] - TINY
                low, high = (low, middle + 1) if passed else (middle + 1, high)
            clock = max(clock, rows[low, UNTIL] if rows[low, UNTIL] < math.inf else 0.0)
        elif timed[other] < spans[other, 1] and rows[timed[other], PASSED] != SOFT and not forced:
            return math.inf
        gate += 1
    waits[vehicle] = gate
    return clock
