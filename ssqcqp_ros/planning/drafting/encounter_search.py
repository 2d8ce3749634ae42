"""Finding the people that each vehicle may meet."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, POSITION, V
from ssqcqp_ros.planning.drafting.encounters import RADIUS, RATE, VX, VY, WALKS, Encounters
from ssqcqp_ros.vehicles.fleet import Fleet

# The seconds in which a risk fades to 1/e: at least, and at most. Between them it is as long as a
# vehicle takes to get out of the way.
_FADING = 1.2, 4.0
_SIDE_STEP = 0.3  # metres, on top of its own width
_TURN = math.pi / 6  # before it, for a vehicle that cannot go sideways
_FORESIGHT = 3.0  # in those times


def encounters_of(situation: Situation, fleet: Fleet) -> Encounters:
    movers, standing, period = situation.movers, situation.bystanders, fleet.motion.period
    people = np.zeros((len(movers.discs) + len(standing), WALKS + 1))
    people[: len(movers.discs)] = np.column_stack([*movers, np.ones(len(movers.discs))])
    people[len(movers.discs) :, :VX] = standing
    fading = np.clip(_evading(fleet), *_FADING)
    foresight = np.maximum(_FORESIGHT * fading, situation.steps * period)

    margin = situation.scenario.planner.people_margin
    reaches = fleet.strides * situation.steps + fleet.radii + margin
    speeds = np.hypot(people[:, VX], people[:, VY]) + people[:, RATE]
    gaps = cdist(situation.origins[:, POSITION], people[:, :2]) - people[:, RADIUS]
    owners, others = np.nonzero(gaps < reaches[:, None] + foresight[:, None] * speeds)
    starts = np.searchsorted(owners, np.arange(len(reaches) + 1))
    return Encounters(people[others], starts, situation.hulls.outlines, fading, foresight, period)


def _evading(fleet: Fleet) -> Floats:
    """Return the seconds in which each vehicle turns aside, speeds up, and makes a side step."""
    speeds = fleet.upper[:, V]
    turning = _TURN / fleet.upper[:, OMEGA] * (1 - np.minimum(fleet.upper[:, LATERAL] / speeds, 1))
    speeding_up = speeds * fleet.motion.period / fleet.change[:, V] / 2
    return np.asarray(turning + speeding_up + (2 * fleet.radii + _SIDE_STEP) / speeds)
