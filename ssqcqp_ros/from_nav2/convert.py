"""From a Nav2 parameter file to a scenario that is known to load."""

from collections.abc import Mapping
from pathlib import Path

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.from_nav2.body import size_of
from ssqcqp_ros.from_nav2.car import car_of
from ssqcqp_ros.from_nav2.controllers import FORWARD, LATERAL, controller_of
from ssqcqp_ros.from_nav2.document import read_blocks
from ssqcqp_ros.from_nav2.draft import Entry, ScenarioDraft
from ssqcqp_ros.from_nav2.drive import drive_of
from ssqcqp_ros.from_nav2.filters import masks_of
from ssqcqp_ros.from_nav2.leftovers import other_notes
from ssqcqp_ros.from_nav2.limits import limits_of
from ssqcqp_ros.from_nav2.robot import Robot, robots_of
from ssqcqp_ros.from_nav2.sensors import sensors_of
from ssqcqp_ros.from_nav2.tuning import margin_for, period_of, tolerances_of
from ssqcqp_ros.from_nav2.wiring import frame_of, map_topic_of, sharing_of, stamped_of, wiring_of
from ssqcqp_ros.world.map_file import read_map
from ssqcqp_ros.world.masks import MaskKey
from ssqcqp_ros.world.parsing.paths import locate
from ssqcqp_ros.world.parsing.schema import validate
from ssqcqp_ros.world.parsing.yaml_text import parse_yaml
from ssqcqp_ros.world.scenario import Scenario


def convert(
    parameters: str, map_file: str | None = None, masks: Mapping[MaskKey, str] | None = None
) -> ScenarioDraft:
    """Draft a scenario with a vehicle for each robot of the file."""
    path = locate(parameters, Path())
    notes: list[str] = []
    blocks = read_blocks(path, notes)
    world = [] if map_file is None else [_map(map_file, notes)]
    try:
        robots = robots_of(blocks, notes)
        vehicles = [_vehicle(robot) for robot in robots]
        speed = max(e.value for each in vehicles for e in each if e.key in (FORWARD, LATERAL))
        planner = [*_planner(robots, bool(world)), margin_for(speed)]
        world += masks_of(robots, masks or {}, path.parent)
        notes += [note for robot in robots for note in other_notes(robot)]
        draft = ScenarioDraft(path.name, world, vehicles, planner, notes)
        content = parse_yaml(draft._replace(world=[]).text)
        validate(Scenario, content, "it makes no valid scenario")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return draft


def _map(name: str, notes: list[str]) -> Entry:
    try:
        path = locate(name, Path()).absolute()
        notes += read_map(path).warnings
    except InputError as error:
        raise InputError(f"--map: {error}") from None
    return Entry("map", str(path))


def _vehicle(robot: Robot) -> list[Entry]:
    controller = controller_of(robot)
    car = car_of(robot, controller)
    drive = None if car else drive_of(robot, controller)
    return [
        *wiring_of(robot),
        size_of(robot),
        *(car.entries if car else [drive] if drive else []),
        *limits_of(robot, controller, bool(drive and drive.value == "omni"), car),
        *sensors_of(robot),
        *sharing_of(robot),
    ]


def _planner(robots: list[Robot], has_map: bool) -> list[Entry]:
    """Return the settings that a fleet shares. Of numbers, the smallest is taken."""
    shared: dict[str, Entry] = {}
    for robot in robots:
        for entry in (
            frame_of(robot),
            stamped_of(robot),
            *(() if has_map else map_topic_of(robot)),
            *tolerances_of(robot, controller_of(robot)),
            period_of(robot),
        ):
            if (held := shared.setdefault(entry.key, entry)).value != entry.value:
                robot.notes.append(f"The robots differ in {entry.key}, but share one. Check it.")
                if isinstance(entry.value, float) and entry.value < held.value:
                    shared[entry.key] = entry
    return list(shared.values())
