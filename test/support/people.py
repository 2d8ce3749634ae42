"""Short ways to put people in a scenario, and to measure a run among them."""

import numpy as np

from ssqcqp_ros.planning.drafting.encounters import Encounters
from ssqcqp_ros.simulation.crowd import places_along
from ssqcqp_ros.vehicles.hulls import Hulls

from support.fleets import SMOOTH, box, fleet

ROBOT = SMOOTH | {"radius": 0.27, "max_speed": 0.8, "min_speed": -0.25}
SCANNER = {"scan": {"range": 8, "beams": 720}}


def walker(*path, **keys):
    return {"path": path, "then": "leave"} | keys


def among(people, *trips, body=ROBOT | SCANNER, simulation=None, **keys):
    simulation = {"people": people, "duration": 40} | (simulation or {})
    return fleet(*trips, body=body, simulation=simulation, **{"goal_tolerance": 0.1} | keys)


def corridor(width):
    return {"obstacles": [box(4, side * (width / 2 + 0.1), 20, 0.2) for side in (1, -1)]}


def door(width, x=5.0):
    """Return a closed room, cut in two by a wall with a door on the x axis."""
    walls = [box(x, side * (width / 2 + 1.5), 0.2, 3) for side in (1, -1)]
    return {"obstacles": walls, "bounds": {"x": [-2, x + 4], "y": [-3, 3]}}


def gaps_to_people(scenario, result):
    """Return at each time the first vehicle's least gap to a person, were it a disc."""
    states = np.array(result.trace.states)
    places, radii = places_along(scenario, result.trace.times, states)
    gaps = np.abs(places - states[:, :1, :2] @ (1, 1j)) - radii - scenario.vehicles[0].radius
    return np.nan_to_num(gaps, nan=np.inf).min(axis=1)


def encounters_with(people, scenario):
    """Every vehicle meets all the people, who are rows of `Encounters.people`."""
    count, people = len(scenario.vehicles), np.array(people, float)
    starts, outlines = len(people) * np.arange(count + 1), Hulls.of(scenario).outlines
    seconds = np.full(count, 1.5), np.full(count, 4.5)
    return Encounters(np.tile(people, (count, 1)), starts, outlines, *seconds, 0.1)
