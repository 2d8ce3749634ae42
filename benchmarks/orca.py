"""ORCA, from pyrvo, driving the simulator's bodies along this planner's routes."""

import math
import time

import numpy as np
import pyrvo
import shapely

from ssqcqp_ros.planning.plan import Command
from ssqcqp_ros.reasons import Status
from ssqcqp_ros.simulation.closed_loop import ClosedLoop, Loop
from ssqcqp_ros.world.geometry.shapes import Circle, compose
from ssqcqp_ros.world.geometry.twist import per_axis

# A unicycle cannot follow ORCA's velocity sideways, so its disc is padded by this share.
# Of 0, 0.07, 0.15 and 0.3, this one holds the most runs of db-cbs and clutter.
PADDING = 0.07
HORIZON, OBSTACLE_HORIZON = 2.0, 0.5  # seconds
_NEIGHBOURS, _LOOK_AHEAD, _TURN_TIME = 12, 2.5, 0.25  # a count, radii and seconds


def fleet_routes(scenario):
    """Return the first route that the planner makes for each vehicle, as a line."""
    loop, routes = ClosedLoop(scenario), {}
    # Routing is spread over ticks.
    while len(routes) < sum(bool(body.goal) for body in scenario.vehicles) and not loop.run.over:
        loop.step()
        routes = loop.planner.replanner.navigator.routes.routes | routes
    return {vehicle: shapely.LineString(route.points) for vehicle, route in routes.items()}


class OrcaLoop(Loop):
    """It reads the true poses, and sees fixed obstacles only."""

    def __init__(self, scenario):
        super().__init__(scenario)
        self._routes, self._progress = fleet_routes(scenario), np.zeros(len(scenario.vehicles))
        self._twists = np.zeros((len(scenario.vehicles), 3))
        self._random = np.random.default_rng(scenario.simulation.seed)
        self._orca = pyrvo.RVOSimulator()
        self._orca.set_time_step(scenario.planner.period)
        for body in scenario.vehicles:
            radius = _padded(body, scenario)
            reach = 2 * (radius + HORIZON * body.max_speed)
            limits = HORIZON, OBSTACLE_HORIZON, radius, body.max_speed
            self._orca.add_agent(body.start[:2], reach, _NEIGHBOURS, *limits)
        for outline in _outlines(scenario):
            self._orca.add_obstacle(outline)
        self._orca.process_obstacles()

    def observe(self, observation):
        """ORCA is spared the sensors."""

    def tick(self):
        began, orca, poses = time.perf_counter(), self._orca, self.run.bodies.poses
        for index, (x, y, yaw) in enumerate(poses.tolist()):
            v, _, lateral = self._twists[index].tolist()
            orca.set_agent_position(index, (x, y))
            orca.set_agent_velocity(index, compose((0.0, 0.0, yaw), (v, lateral, 0.0))[:2])
            orca.set_agent_pref_velocity(index, tuple(self._preferred(index, poses[index, :2])))
        orca.do_step()
        commands = tuple(self._command(index, pose) for index, pose in enumerate(poses))
        self.tick_seconds.append(time.perf_counter() - began)
        return commands

    def _preferred(self, index, here):
        body, route = self.run.scenario.vehicles[index], self._routes.get(index)
        if route is None or self._is_placed(index, here):
            return np.zeros(2)
        # The point aimed at moves on whenever the vehicle comes near it, and never back.
        while True:
            offset = shapely.get_coordinates(route.interpolate(self._progress[index]))[0] - here
            distance = np.hypot(*offset)
            if distance > _LOOK_AHEAD * body.radius or self._progress[index] >= route.length:
                break
            self._progress[index] += body.radius / 4
        left = distance + max(route.length - self._progress[index], 0.0)
        speed = min(body.max_speed, 1.5 * left, math.sqrt(body.accelerations[0] * left))
        # A little noise breaks perfect symmetry, as in the examples that come with ORCA.
        return speed * (offset / max(distance, 1e-9) + self._random.normal(0, 0.02, 2))

    def _is_placed(self, index, here):
        goal, settings = self.run.scenario.vehicles[index].goal, self.run.scenario.planner
        ended = index not in self._routes or self._progress[index] >= self._routes[index].length
        return ended and math.dist(here, (goal or here)[:2]) < 0.6 * settings.goal_tolerance

    def _command(self, index, pose):
        body, velocity = self.run.scenario.vehicles[index], self._orca.get_agent_velocity(index)
        speed = math.hypot(velocity.x, velocity.y)
        heading = math.atan2(velocity.y, velocity.x)
        if speed < 1e-3:
            parked = len(body.goal or ()) == 3 and self._is_placed(index, pose[:2])
            speed, heading = 0.0, body.goal[2] if parked else pose[2]
        period = self.run.scenario.planner.period
        self._twists[index] = next_twist(
            body, self._twists[index], speed, heading - pose[2], period
        )
        v, omega, lateral = self._twists[index].tolist()
        return Command(body.name, v, omega, Status.DRIVING, "", lateral=lateral)


def next_twist(body, twist, speed, bearing, period):
    """Return the twist with which a body, within its limits, comes nearest to a velocity."""
    error = math.remainder(bearing, math.tau)
    turn = min(abs(error) / _TURN_TIME, math.sqrt(body.accelerations[1] * abs(error) + 1e-300))
    v, lateral = _velocity_for(body, speed, error)
    wanted = v, math.copysign(min(turn, body.max_yaw_rate), error), lateral
    change, step = per_axis(body.accelerations) * period, wanted - twist
    # Both speeds take the same share of their steps, which keeps them inside the ellipse.
    step[::2] /= max(np.abs(step[::2] / change[::2]).max(), 1.0)
    return twist + np.clip(step, -change, change)


def _velocity_for(body, speed, bearing):
    """Return the v and lateral with which a body follows a velocity, given in its own frame."""
    if not body.lateral_speed:
        return np.clip(speed * math.cos(bearing) ** 3, body.min_speed, body.max_speed), 0.0
    v, lateral = max(speed * math.cos(bearing), body.min_speed), speed * math.sin(bearing)
    along = v / (body.max_speed if v >= 0 else body.min_speed)
    excess = max(math.hypot(along, lateral / body.lateral_speed), 1.0)
    return v / excess, lateral / excess


def _padded(body, scenario):
    return (1 + PADDING * (not body.lateral_speed)) * body.radius + scenario.planner.margin / 2


def _outlines(scenario):
    """Yield obstacles anticlockwise, a map's walls as segments, and the bounds clockwise."""
    world = scenario.world
    for shape in (obstacle.shape_at(0.0) for obstacle in world.obstacles if not obstacle.moves):
        if isinstance(shape, Circle):
            area = shapely.Point(shape.center).buffer(shape.radius / math.cos(math.pi / 16), 4)
        else:
            area = shapely.Polygon(shape.corners)
        yield list(shapely.geometry.polygon.orient(area).exterior.coords)[:-1]
    for ax, ay, bx, by in world.occupancy.walls.tolist() if world.occupancy else []:
        yield [(ax, ay), (bx, by)]
    if np.isfinite(corners := world.bounds.corners).all():
        reach = min(_padded(body, scenario) for body in scenario.vehicles)
        box = shapely.box(*corners[0] - reach, *corners[1] + reach, ccw=False)
        yield list(box.exterior.coords)[:-1]
