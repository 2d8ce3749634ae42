"""What a planner was told by other means than a topic, as entries of a recording's log."""

from typing import Any

from ssqcqp_ros.bags import packed_map
from ssqcqp_ros.knowledge import observations as seen
from ssqcqp_ros.world.map_file import MapReading
from ssqcqp_ros.world.masks import Masks
from ssqcqp_ros.world.scenario import Scenario
from ssqcqp_ros.world.scenario_file import differences, with_changes


def entry_of(event: seen.Observation, scenario: Scenario) -> dict[str, Any]:
    """`scenario` is the one in force before the event. Goals must be in the world frame."""
    match event:
        case seen.Halt():
            return {"stopped": event.stopped, "vehicle": event.vehicle}
        case seen.Standby():
            return {"inactive": event.inactive}
        case seen.StateFault():
            return {"state_fault": event.text}
        case seen.ClearObstacles():
            return {"cleared": event.vehicle}
        case seen.Cancel():
            return {"cancelled": event.vehicle}
        case seen.Goals():
            goals = {"goals": event.poses, "dwell": event.dwell, "first": event.first}
            return goals | {"vehicle": event.vehicle}
        case seen.Reconfigure(new):
            entry: dict[str, Any] = {"changes": differences(scenario, new)}
            before, grid = scenario.world.occupancy, new.world.occupancy
            if grid and grid is not before and not (before and before.same_as(grid)):
                entry["map"] = packed_map.pack(grid)
            moved = scenario.world.mask_files != new.world.mask_files
            if moved or not _are_same(scenario.world.masks, new.world.masks):
                entry["masks"] = packed_map.pack_masks(new.world.masks)
            return entry
    raise TypeError(f"{type(event).__name__} comes only on a topic")


def event_of(entry: dict[str, Any], scenario: Scenario, source: str) -> seen.Observation | None:
    """Return the event of an entry, if it holds one."""
    if "stopped" in entry:
        return seen.Halt(entry["stopped"], entry.get("vehicle", ""))
    if "inactive" in entry:
        return seen.Standby(entry["inactive"])
    if "state_fault" in entry:
        return seen.StateFault(entry["state_fault"])
    if "cleared" in entry:
        return seen.ClearObstacles(entry["cleared"])
    if "cancelled" in entry:
        return seen.Cancel(entry["cancelled"])
    if "goals" in entry:
        return seen.Goals(
            entry["vehicle"], entry["goals"], entry["dwell"], first=entry.get("first", 0)
        )
    if "changes" not in entry:
        return None
    changed = with_changes(scenario, entry["changes"], source, packed_map.unpack_masks(entry))
    if "map" in entry:
        changed = changed.with_map(MapReading(packed_map.unpack(entry["map"])))
    return seen.Reconfigure(changed)


def _are_same(old: Masks, new: Masks) -> bool:
    return all(old[key].same_as(new[key]) for key in new)
