"""The snapshot that one plan is made from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssqcqp_ros.arrays import Floats, Mask
from ssqcqp_ros.knowledge.odometry.gain_trial import NO_TRIAL
from ssqcqp_ros.knowledge.peers.inbox import Inbox
from ssqcqp_ros.knowledge.perception.free_space.visibility import Sensed
from ssqcqp_ros.knowledge.waypoints import Waypoints
from ssqcqp_ros.mpc.track import AXES, CONTROLS
from ssqcqp_ros.reasons import Reason
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.hulls import Hulls
from ssqcqp_ros.world.environment.floor import Floor
from ssqcqp_ros.world.environment.moving_obstacles import Movers
from ssqcqp_ros.world.environment.restricted_floor import ClosedArea, RestrictedFloor
from ssqcqp_ros.world.geometry.shapes import Vector
from ssqcqp_ros.world.geometry.twist import Twist
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.settings import MAX_HORIZON
from ssqcqp_ros.world.sections.vehicle import Vehicle

_COASTING = 2.5  # time constants


class Condition(NamedTuple):
    """How a vehicle that may drive is to be driven."""

    # Of each control, the share of its limits that the base attains; of each axis, the most to ask.
    shares: Sequence[float] = (1.0,) * CONTROLS
    caps: Sequence[float] = (math.inf,) * AXES
    fault: Reason | None = None  # why it is capped
    immobile: bool = False  # it is not expected to get anywhere
    remark: Reason | None = None  # a fault that is no reason to slow down
    speed_shares: Twist = NO_TRIAL  # while its gains are in doubt, or something slows it
    turns_slowly: bool = False  # in a turn, it drives at no greater share than it turns at


SOUND = Condition()


@dataclass(frozen=True, eq=False)
class Situation:
    """The world as predicted for the moment at which the next command will act.

    Nothing in it changes afterwards, so it can be planned from on another thread.
    """

    time: float  # when that command is to be sent
    epoch: int  # counts the jumps of the clock
    scenario: Scenario
    fleet: Fleet  # its vehicles, as arrays
    hulls: Hulls
    origins: Floats  # sample 0 of each track: the predicted controls and pose
    told: Floats  # (vehicles, CONTROLS): what the last command causes, once any lag is over
    lags: Floats  # the time constant with which each base follows its commands
    noises: Floats  # (vehicles, 2): the standard deviations of a measured position and heading
    trails: Floats  # (vehicles, poses, 3): from the newest measured pose to that one
    trail_times: Floats  # the seconds of commands that lie between the two
    located: Mask  # false where nothing is known of the pose
    measured: Mask  # false too where it is only taken to be at its start
    uncertainties: Floats  # how far from its pose a silent vehicle may be
    waypoints: tuple[Waypoints, ...]  # as they were sent, and not as far as they have got
    holds: tuple[Reason | None, ...]  # why a vehicle must not drive
    conditions: tuple[Condition, ...]
    floor: Floor
    restricted: RestrictedFloor  # that, with the areas that the rules close
    intrusions: Mapping[int, frozenset[ClosedArea]]  # those that each vehicle is in, and may cross
    movers: Movers  # among them, the released vehicles that move
    released: Mapping[int, Vector]  # each vehicle that something else may drive, with its velocity
    view: Sensed  # what scans have seen
    # The discs of the people who stand. They are on the floor too.
    bystanders: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    # The places from which people have just walked off, who were taken for fixed obstacles there.
    departures: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    # Of vehicles with planners of their own: the whole fleet, those that this one commands too;
    roster: tuple[Vehicle, ...] = ()
    # what has been heard from the others;
    inbox: Inbox = field(default_factory=Inbox)
    # the capsules of the claims within reach; and those of the vehicles that are going nowhere.
    claims: Floats = field(default_factory=lambda: np.zeros((0, 5)))
    standing: Floats = field(default_factory=lambda: np.zeros((0, 5)))

    @cached_property
    def steps(self) -> int:
        """The horizon. It grows by the time for which a lagging base coasts after any stop."""
        coasting = math.ceil(_COASTING * self.lags.max() / self.scenario.planner.period - 1e-9)
        return min(self.scenario.steps + coasting, MAX_HORIZON)

    @property
    def points(self) -> Floats:
        """The places (n, 2) that scans have shown to be occupied."""
        return self.view.points
