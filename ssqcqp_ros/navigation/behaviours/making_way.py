"""Letting a vehicle that has nowhere to go step aside for someone who is about to walk into it.

It is only told to drive, and to stay near where it is. Where to go is then the solver's choice.
"""

from collections.abc import Collection

import numpy as np

from ssqcqp_ros.mpc.track import POSE
from ssqcqp_ros.navigation.behaviours.behaviour import Context, Manoeuvre
from ssqcqp_ros.reasons import Cause
from ssqcqp_ros.vehicles.hulls import gaps_to_capsules

_FORESIGHT = 3.0  # seconds, on top of those in which it drives its own width
_ROOM = 0.5  # of the wanted gap to people: it does not stir for one who will leave that much


def making_way(context: Context, taken: Collection[int]) -> dict[int, Manoeuvre]:
    """A `Behaviour`. A vehicle that steps aside gives up its arrival, and comes back afterwards."""
    situation, routing, routes, checkers = context
    movers, settings, manoeuvres = situation.movers, situation.scenario.planner, {}
    room = max(_ROOM * settings.people_margin, settings.margin)
    poses = situation.origins[:, POSE].copy()
    for vehicle, checker in enumerate(checkers if len(movers.discs) else ()):
        waypoints, pose = routing.waypoints[vehicle], poses[vehicle]
        dwells = checker.arrived and not (checker.borrowed or waypoints.is_last)
        under_way = routes.routed[vehicle] and routes.progress[vehicle] < routes.lengths[vehicle]
        if situation.holds[vehicle] or vehicle in taken or dwells:
            continue
        if under_way and not checker.arrived:
            continue
        seconds = _FORESIGHT + 2 * routing.radii[vehicle] / routing.fleet.ground_speed(vehicle)
        ways, everyone = movers.sweeps(seconds), np.arange(len(movers.discs))
        own = np.full(len(everyone), vehicle)
        if gaps_to_capsules(situation.hulls.outlines, poses, own, ways, everyone).min() < room:
            manoeuvres[vehicle] = Manoeuvre.go_to(pose[:2], Cause.DODGING, urgent=True)
            checker.step_aside(pose.tolist())
    return manoeuvres
