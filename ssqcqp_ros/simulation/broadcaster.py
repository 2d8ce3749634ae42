"""The simulated robots' tf: map -> odom -> base -> sensors, as REP 105 has it."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import replace

from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.knowledge.tf.mounts import Mount
from ssqcqp_ros.simulation.transit import Reading
from ssqcqp_ros.world.geometry.rigid import Rigid
from ssqcqp_ros.world.geometry.shapes import ORIGIN, compose, invert
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.sections.sensor import Sensor
from ssqcqp_ros.world.sections.vehicle import Vehicle

_REMEMBERED = 200  # poses of the odometry, to pair a late localiser's with


class Broadcaster:
    """tf says no more than a vehicle's own readings do, so it is lost, late and wrong with them."""

    def __init__(self, scenario: Scenario) -> None:
        self._world, self._bodies = scenario.planner.frame, {v.name: v for v in scenario.vehicles}
        counts = Counter(body.own_frame for body in scenario.vehicles)
        # Frame names that repeat need a tree each.
        self._trees = {v.name: v.name * (counts[v.own_frame] > 1) for v in scenario.vehicles}
        self._odometry = defaultdict[str, deque[seen.Odometry]](lambda: deque(maxlen=_REMEMBERED))

    def tree_of(self, body: Vehicle) -> str:
        """Return whose tree a vehicle's frames are in; "" is the shared one."""
        return self._trees[body.name]

    def fixed(self) -> list[seen.Transforms]:
        """Return the mounts, and the odometry frames that no localiser moves."""
        trees: defaultdict[str, list[seen.Transform]] = defaultdict(list)
        for name, body in self._bodies.items():
            if not body.localiser:
                origin = Rigid.of(body.odom_origin or ORIGIN)
                trees[self._trees[name]].append(seen.Transform(self._world, _odom(body), 0, origin))
            trees[self._trees[name]] += [
                seen.Transform(body.own_frame, _frame(body, sensor), 0, Mount.stated(sensor).frame)
                for sensor in body.declared
                if sensor.states_mount
            ]
        return [seen.Transforms(edges, True, owner) for owner, edges in trees.items() if edges]

    def relay(self, readings: Iterable[Reading]) -> list[seen.Observation]:
        """Return tf, and then the readings with their frames, but no odometry that tf replaces."""
        trees: defaultdict[str, list[seen.Transform]] = defaultdict(list)
        kept: list[seen.Observation] = []
        for reading in readings:
            body, edges = self._bodies[reading.vehicle], trees[self._trees[reading.vehicle]]
            if isinstance(reading, seen.Odometry):
                self._odometry[body.name].append(reading)
                frames = _odom(body), body.own_frame
                edges.append(seen.Transform(*frames, reading.stamp, Rigid.of(reading.pose)))
                reading = replace(reading, frame=frames[0], child_frame=frames[1])
                kept += [] if body.base_frame else [reading]
            elif isinstance(reading, seen.Localisation):
                edges += self._correction(body, reading)
                kept.append(reading)
            else:
                frame = _frame(body, body.sensor(reading.sensor, reading.kind))
                kept.append(replace(reading, frame=frame))
        moving = [seen.Transforms(edges, False, owner) for owner, edges in trees.items() if edges]
        return [*moving, *kept]

    def _correction(self, body: Vehicle, fix: seen.Localisation) -> list[seen.Transform]:
        for odometry in self._odometry[body.name]:
            if odometry.stamp == fix.stamp:
                origin = Rigid.of(compose(fix.pose, invert(odometry.pose)))
                return [seen.Transform(self._world, _odom(body), fix.stamp, origin)]
        return []


def _odom(body: Vehicle) -> str:
    return f"{body.name}/odom"


def _frame(body: Vehicle, sensor: Sensor) -> str:
    return f"{body.name}/{sensor.topic.lstrip('/')}" if sensor.states_mount else body.own_frame
