"""Every vehicle's goals: which is current, and whether it has been reached."""

import numpy as np

from ssqcqp_ros.arrays import Mask
from ssqcqp_ros.guidance.traffic.snapshot import RouteSnapshot
from ssqcqp_ros.knowledge.situation import Situation
from ssqcqp_ros.knowledge.waypoints import as_pose
from ssqcqp_ros.mpc.track import LATERAL, OMEGA, POSE, POSITION, TWIST, YAW, V
from ssqcqp_ros.navigation.goal_checker import GoalChecker
from ssqcqp_ros.navigation.waypoint_progress import GoalProgress, WaypointProgress
from ssqcqp_ros.vehicles.fleet import Fleet
from ssqcqp_ros.vehicles.renumbering import Renumbering
from ssqcqp_ros.vehicles.stops import at_rest
from ssqcqp_ros.world.geometry.twist import per_axis

# Within this angle of the heading at which it can rest, a vehicle is on station.
_ON_STATION = 0.1
_COASTING = 0.25  # of the tolerances


class FleetGoals:
    """Lists have one entry for each vehicle."""

    def __init__(self, vehicles: int) -> None:
        self.lists = [WaypointProgress() for _ in range(vehicles)]
        self.checkers = [GoalChecker() for _ in range(vehicles)]
        self.unholdable: set[int] = set()  # the drift does not let it rest at its goal's heading
        self.poses = np.full((vehicles, 3), np.nan)  # the current goals; NaN for what is left open
        # Those that have had to leave a closed area give way, until the last of them is out.
        self._sent_out: set[int] = set()

    def renumber(self, change: Renumbering) -> None:
        self._sent_out = set()
        self.lists = change.items(self.lists, WaypointProgress)
        self.checkers = change.items(self.checkers, GoalChecker)

    def update(self, situation: Situation, fleet: Fleet, ending: Mask) -> None:
        """Take up new lists, go on to next goals, and latch arrivals of those that are `ending`."""
        scenario, origins, can_stand = situation.scenario, situation.origins, fleet.motion.can_stand
        standing = (np.all(origins[:, TWIST] == 0, axis=1) & can_stand).tolist()
        poses, settling = origins[:, POSE].tolist(), (2 * situation.trail_times).tolist()
        for vehicle, (own, asked) in enumerate(zip(self.lists, situation.waypoints, strict=True)):
            if own.waypoints.serial != asked.serial:
                goals = scenario.vehicles[vehicle].goals_to_meet(asked.goals, asked.dwell)
                self.lists[vehicle] = WaypointProgress(asked._replace(goals=goals))
            elif not (own.waypoints.is_last or situation.holds[vehicle]):
                resting = self.checkers[vehicle].arrived and (standing[vehicle] or not can_stand)
                own.update(poses[vehicle], resting, settling[vehicle], scenario.planner)
        self._set_goals(fleet, scenario.planner.yaw_tolerance)

        is_ending = ending.tolist()
        can_stay, can_face = (mask.tolist() for mask in _can_rest(fleet, situation))
        noises = situation.noises.tolist()
        leaving = {vehicle for vehicle in situation.intrusions if not situation.holds[vehicle]}
        self._sent_out = self._sent_out | leaving if leaving else set()
        for vehicle, checker in enumerate(self.checkers):
            gives_way = scenario.vehicles[vehicle].gives_way or vehicle in self._sent_out
            if situation.holds[vehicle]:
                checker.drop_borrowed(at_once=gives_way)
                continue
            may_arrive = is_ending[vehicle] and (checker.arrived or can_stay[vehicle])
            measured = poses[vehicle], noises[vehicle], standing[vehicle]
            checker.update(*measured, may_arrive, can_face[vehicle], scenario.planner)
            if vehicle in leaving:
                checker.drop_borrowed(at_once=True)
            elif gives_way:
                rests = standing[vehicle] and situation.measured[vehicle]
                checker.keep_place(poses[vehicle], rests)
            elif checker.arrived:
                checker.drop_borrowed()
        self.poses = np.array([as_pose(checker.goal) for checker in self.checkers])

    def progress(self, situation: Situation, routes: RouteSnapshot) -> tuple[GoalProgress, ...]:
        straight = np.hypot(*(self.poses[:, :2] - situation.origins[:, POSITION]).T)
        to_go = np.fmax(straight, routes.lengths - routes.progress).tolist()
        rows = zip(self.lists, self.checkers, to_go, strict=True)
        return tuple([own.left(checker.arrived, metres) for own, checker, metres in rows])

    def _set_goals(self, fleet: Fleet, tolerance: float) -> None:
        """Under a drift, a goal's heading becomes the nearest at which the vehicle can rest."""
        goals, self.unholdable = [own.waypoints.goal for own in self.lists], set()
        if not fleet.motion.can_stand:
            asked = np.array([goal[2] if goal and len(goal) == 3 else 0.0 for goal in goals])
            for vehicle, heading in enumerate(at_rest(fleet, asked)[:, YAW].tolist()):
                if (goal := goals[vehicle]) and len(goal) == 3:
                    goals[vehicle] = (*goal[:2], heading)
                    if abs(heading - goal[2]) > tolerance:
                        self.unholdable.add(vehicle)
        for checker, goal in zip(self.checkers, goals, strict=True):
            checker.set_goal(goal)


def _can_rest(fleet: Fleet, situation: Situation) -> tuple[Mask, Mask]:
    """Return who would stay at its position if told to rest at once, and who at its heading."""
    origins, told, settings = situation.origins, situation.told, situation.scenario.planner
    rests, lags = at_rest(fleet, origins[:, YAW].copy()), situation.lags[:, None]
    speeds, change = np.abs(rests[:, TWIST] - told[:, TWIST]), fleet.change[:, TWIST]
    on_station = np.abs(rests[:, YAW] - origins[:, YAW]) < _ON_STATION
    at_once = (speeds <= change).all(axis=1) & on_station
    # The commands to a lagging base say little of its motion, so what counts is how far it goes.
    ways = np.abs(origins[:, TWIST]) * lags + speeds**2 / (2 * change) * settings.period
    short = ways <= _COASTING * per_axis((settings.goal_tolerance, settings.yaw_tolerance))
    lagging = situation.lags > 0
    return np.where(lagging, short[:, V] & short[:, LATERAL], at_once), ~lagging | short[:, OMEGA]
