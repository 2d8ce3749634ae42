"""The scanners and point clouds that Nav2's costmaps and collision monitor watch."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ssqcqp_ros.from_nav2.draft import Entry
from ssqcqp_ros.from_nav2.parameters import Parameters, is_placeholder
from ssqcqp_ros.from_nav2.robot import Robot, layers_of
from ssqcqp_ros.from_nav2.wiring import relative
from ssqcqp_ros.world.parsing.names import checked_path, joined
from ssqcqp_ros.world.sections.sensor import MAX_SENSORS, USUAL_SCANNER

_TYPES = {"laserscan": "scan", "scan": "scan", "pointcloud2": "cloud", "pointcloud": "cloud"}
_ABOVE_FLOOR, _LAYER_TOP = 0.05, 2.0
_MONITOR_HEIGHTS = 0.05, 0.5
_HIGHEST, _LONGEST_TIMEOUT = 100.0, 60.0


class _Source(NamedTuple):
    place: str
    topic: str
    type: str
    low: float
    high: float
    timeout: float = 0.0


def sensors_of(robot: Robot) -> list[Entry]:
    """Return one sensor for each topic, with the heights of all the sources that use it."""
    sources = [*_of_costmaps(robot), *_of_monitor(robot.node("collision_monitor"))]
    by_topic: dict[str, list[_Source]] = {}
    for source in sources:
        if problem := _problem(source):
            robot.notes.append(f"{source.place} is left out: {problem}.")
        else:
            topic = relative(checked_path(source.topic), robot.namespace)
            full_name = joined(f"/{robot.namespace}", topic)
            by_topic.setdefault(full_name, []).append(source._replace(topic=topic))
    groups = list(by_topic.values())
    if extra := [group[0].topic for group in groups[MAX_SENSORS:]]:
        robot.notes.append(f"Only {MAX_SENSORS} sensors fit. Left out: {', '.join(extra)}.")
    if not groups:
        robot.notes.append("No sensor carried over. List the robot's own under `sensors`.")
        return []
    sensors = [_sensor(group, robot.notes) for group in groups[:MAX_SENSORS]]
    entries = [Entry("sensors", sensors, "it drives only while each of these publishes")]
    if any("heights" in sensor for sensor in sensors):
        entries.append(Entry("heights_from", "floor", "as Nav2 measures them"))
    return entries


def _problem(source: _Source) -> str | None:
    if source.type.lower() not in _TYPES:
        return f"only LaserScan and PointCloud2 are read, not {source.type}"
    if not source.topic.strip("/"):
        return "its topic is not known"
    if _TYPES[source.type.lower()] == "cloud" and source.high <= _lowest(source.low):
        return "its heights hold nothing above the floor"
    try:
        checked_path(source.topic)
    except ValueError:
        return f"its topic {source.topic[:60]!r} is not a plain ROS name"
    return None


def _sensor(group: list[_Source], notes: list[str]) -> dict[str, Any]:
    sensor: dict[str, Any] = {"topic": group[0].topic}
    kinds = [_TYPES[source.type.lower()] for source in group]
    if len(set(kinds)) > 1:
        notes.append(f"{group[0].topic} is named as a scan and as a cloud. The first is taken.")
    if kinds[0] == "cloud":
        low, high = min(each.low for each in group), max(each.high for each in group)
        sensor |= {"type": "cloud", "heights": [_lowest(low), min(high, _HIGHEST)]}
        if low <= 0:
            notes.append(
                f"The heights of {group[0].topic} begin at {_ABOVE_FLOOR:g} m in place of {low:g}, "
                "or the floor would be an obstacle."
            )
    if (timeout := max(each.timeout for each in group)) > USUAL_SCANNER.timeout:
        sensor["timeout"] = min(timeout, _LONGEST_TIMEOUT)
    return sensor


def _lowest(low: float) -> float:
    return low if low > 0 else _ABOVE_FLOOR


def _of_costmaps(robot: Robot) -> Iterator[_Source]:
    layers = [each for costmap in robot.costmaps for each in layers_of(costmap)]
    # Before Foxy, a costmap listed its sources itself.
    for kind, layer in layers + [("", costmap) for costmap in robot.costmaps]:
        for name in layer.words("observation_sources"):
            source = layer.under(name)
            if not source.flag("enabled", True):
                continue
            if not source.flag("marking", True):
                robot.notes.append(f"{layer.place(name)} is left out: it marks no obstacles.")
                continue
            robot.notes.extend(_left_over(source))
            lows = [each.number("min_obstacle_height") for each in (source, layer)]
            highs = [each.number("max_obstacle_height") for each in (source, layer)]
            yield _Source(
                layer.place(name),
                _topic(source, name),
                source.text("data_type", "PointCloud2" if "Temporal" in kind else "LaserScan"),
                max((low for low in lows if low is not None), default=0.0),
                min(filter(None, highs), default=_LAYER_TOP),
                source.number("expected_update_rate") or 0.0,  # seconds, despite its name
            )


def _left_over(source: Parameters) -> Iterator[str]:
    """Yield a note for each key of a source that changes what Nav2 sees, but not what this does."""
    if source.number("obstacle_min_range"):
        yield (
            f"{source.place('obstacle_min_range')} is not applied: nearer returns are obstacles, "
            "unless they are inside the body. Leave out a mast with the sensor's `sectors`."
        )
    if source.number("obstacle_max_range"):
        yield f"{source.place('obstacle_max_range')} is not applied: returns count at any range."
    if source.name("sensor_frame"):
        yield (
            f"{source.place('sensor_frame')} is not applied: rays begin at the message's own "
            "frame. Send the cloud in the sensor's frame."
        )


def _of_monitor(monitor: Parameters) -> Iterator[_Source]:
    for name in monitor.words("observation_sources"):
        source = monitor.under(name)
        if source.flag("enabled", True):
            low, high = source.number("min_height"), source.number("max_height")
            yield _Source(
                monitor.place(name),
                _topic(source, "scan"),
                source.text("type", "scan"),
                _MONITOR_HEIGHTS[0] if low is None else low,
                _MONITOR_HEIGHTS[1] if high is None else high,
            )


def _topic(source: Parameters, default: str) -> str:
    return source.name("topic", "" if is_placeholder(source.raw("topic")) else default)
