"""Making a vehicle's `SearchModel` from its keys."""

import math

import numpy as np

from ssqcqp_ros.guidance.routing_input import RoutingInput
from ssqcqp_ros.guidance.search.hybrid_astar.motion_primitives import SearchModel, duration
from ssqcqp_ros.guidance.search.single_agent import SPEED_SHARE
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, STEER, V
from ssqcqp_ros.vehicles.drives import DRIVES

# Arcs are this much wider than they could be, which leaves steering for corrections.
_BEND_SLACK = 1.05
# The extra cost of a second in reverse: for a car, for one that could turn, and for one that is
# blind behind or only backs up.
_REVERSING_PENALTIES = 0.2, 0.5, 4.0
_LEAST_RESTART = 0.25  # seconds
_COMFORT_SHARE = 0.6  # of the inscribed disc's radius


def model_of(routing: RoutingInput, vehicle: int) -> SearchModel:
    """Return a vehicle's model. It has no moves yet, and knows nothing of a query's ends."""
    fleet, outlines = routing.fleet, routing.hulls.outlines
    drive, period = DRIVES[fleet.drives[vehicle]], fleet.motion.period
    x, y, inscribed = routing.hulls.inscribed[vehicle].tolist()
    upper, change = fleet.upper[vehicle].tolist(), fleet.change[vehicle].tolist()
    radius, bend = float(fleet.radii[vehicle]), _BEND_SLACK * drive.bend(fleet, vehicle)
    usual = 0.0 if fleet.backing_speeds[vehicle] else -float(fleet.lower[vehicle, V])
    speeds = upper[V], routing.backing_speed or usual, upper[LATERAL]
    reluctant = routing.blind[vehicle] or routing.backing_speed
    return SearchModel(
        outline=outlines.corners[vehicle, : outlines.counts[vehicle]].copy(),
        pad=float(outlines.pads[vehicle]),
        arm=radius - float(outlines.pads[vehicle]),
        axis=routing.bounding[vehicle, :4].copy(),
        inscribed=(x, y),
        drive=int(fleet.drives[vehicle]),
        bend=bend,
        step=max(inscribed, min(bend / 3, radius if drive.PIVOTS else math.inf)),
        moves=np.zeros((0, 3)),
        speeds=(SPEED_SHARE * speeds[0], SPEED_SHARE * speeds[1], SPEED_SHARE * speeds[2]),
        penalties=(0.0, _REVERSING_PENALTIES[2 if reluctant else drive.PIVOTS]),
        turn_rate=SPEED_SHARE * upper[OMEGA],
        restart=max(upper[V] / change[V] * period / 2, _LEAST_RESTART),
        wheelbase=float(fleet.wheelbases[vehicle]),
        swing_rate=change[STEER] / period,
        needed=routing.margin + float(fleet.bulges[vehicle]),
        comfort=_COMFORT_SHARE * inscribed,
        stride=routing.margin / 2 + radius / 100,
        end_rooms=(0.0, 0.0),
    )


def stepping(model: SearchModel, step: float) -> SearchModel:
    """Return a model with those of its drive's moves, of some length, that its limits allow."""
    moves = DRIVES[model.drive].moves(step, model.bend)
    possible = [duration(model, tuple(move)) < math.inf for move in moves.tolist()]
    return model._replace(step=step, moves=moves[possible])
