"""Random scenarios with what goes wrong on real robots, short of what no planner can see.

Each fault is drawn over the whole range that docs/safety.md promises. Left out is what it lists
under "What no planner can see".
"""

import math
from typing import NamedTuple

import numpy as np
from random_bodies import give_footprints, make_cars, make_omnis

from ssqcqp_ros.onboard.peers import LISTENING
from ssqcqp_ros.world.geometry.shapes import compose, invert
from ssqcqp_ros.world.scenario import Scenario

from random_floors import LAYOUTS, MARGIN, aisle, bend, crossing

ONBOARD_EVERY, UNSTATED_EVERY = 4, 5  # seeds
# Onboard, each vehicle costs as much time as a whole central fleet.
CENTRAL_FLEETS, ONBOARD_FLEETS = (2, 2, 2, 3, 3, 3, 4, 5), (2, 2, 2, 2, 3, 3, 3, 4)
# One run in ten has a budget of wall time, and so does not repeat exactly. None is the default.
BUDGET_SHARE, BUDGETS = 0.1, (None, 0.0, 0.002, 0.01)
FOR_GOOD = 0.08  # the share of passing faults that never pass
IN_THE_RUSH = 0.75  # the share of faults that begin in the thickest traffic
TOP_GAIN, BLIND_ZONE = 1.25, 0.45  # the most by which a base turns faster, and a scanner is blind
GAINS, LONGEST_LAG, DELAY_WITH_LAG = (0.3, 2.5), 0.8, 0.2  # as docs/safety.md promises
PROMPT_LAG, GAIN_WITH_LAG = 0.1, 1.3  # a longer lag hides a larger gain for too long
# Seconds that a run may go on after the last change: if all should arrive, and if not.
TIME_TO_ARRIVE, TIME_TO_SETTLE = 90, 12
# Faults that a fleet must live with: it should arrive although they last.
LIVED_WITH = ("gain", "clock_offset", "slip", "scan_masked", "scan_specks")
WEIGHTS = {
    "stall": 6,
    "gain": 2,
    "deadband": 1,
    "declared_deadband": 1,
    "slip": 1.5,
    "odom_reset": 2,
    "odom_dropout": 2,
    "odom_delay": 2,
    "clock_offset": 1.5,
    "localiser_delay": 1,
    "localiser_dropout": 1,
    "localiser_starts_late": 1,
    "scan_dead": 3,
    "scan_dropout": 1,
    "scan_delay": 1,
    "scan_masked": 3,
    "scan_specks": 2,
    "safety_monitor": 1,
}


class Case(NamedTuple):
    scenario: Scenario
    layout: str
    kinds: list[str]  # of trouble, for the report
    should_arrive: bool
    last_change: float  # when the last fault or obstacle comes or goes
    solver_failures: float  # the share of its directions


def draw_case(seed):
    random = np.random.default_rng(seed)
    plan_floor, onboard = _one_of(random, LAYOUTS), seed % ONBOARD_EVERY == 0
    count = _one_of(random, ONBOARD_FLEETS if onboard else CENTRAL_FLEETS)
    vehicles = [_body(random, index) for index in range(count)]
    if plan_floor in (aisle, bend):
        vehicles.sort(key=lambda body: body["max_speed"])  # so that each catches up with the next
    give_footprints(seed, vehicles)
    layout = plan_floor(random, vehicles)
    scanning = _one_of(random, [0, 0, 0, 0, 0, 0.5, 1, 1, 1])
    for vehicle, (start, goal) in zip(vehicles, layout.trips, strict=True):
        vehicle |= {"start": start, "goal": goal[: random.integers(2, 4)]}
        vehicle["odom_origin"] = start if random.random() < 0.5 else (0, 0, 0)
        vehicle["scan"] = _scanner(random, vehicle) if random.random() < scanning else None
    unmapped = _unmapped(random, layout, vehicles) if scanning == 1 else []
    kinds, faults = _faults(random, vehicles, np.add(layout.rush, onboard * LISTENING))
    make_omnis(seed, vehicles)
    make_cars(seed, vehicles, faults, must_reverse=plan_floor not in (aisle, crossing))
    for vehicle in vehicles:
        if vehicle["scan"] and _needs_start_clearance(vehicle):
            vehicle["start_clearance"] = vehicle["radius"]
        if "footprint" in vehicle:
            del vehicle["radius"]

    localised = {vehicle["name"] for vehicle in vehicles if vehicle["localiser"]}
    should_arrive = all(_passes(fault, fault["vehicle"] in localised) for fault in faults)
    changes = [fault.get("end") or fault["begin"] for fault in faults]
    changes += [end or begin for thing in unmapped for begin, end in thing.get("when", [])]
    last_change = max(changes, default=0.0)
    planner, simulation = _settings(random, seed, onboard)
    if simulation["lag"] > PROMPT_LAG or simulation["command_delay"] > planner["command_delay"]:
        for fault in (fault for fault in faults if fault["type"] == "gain"):
            fault["factors"] = np.minimum(fault["factors"], GAIN_WITH_LAG)
    simulation["duration"] = last_change + (TIME_TO_ARRIVE if should_arrive else TIME_TO_SETTLE)
    data = {
        "world": {"obstacles": layout.obstacles + unmapped},
        "vehicles": vehicles,
        "planner": planner,
        "simulation": simulation | {"faults": faults},
    }
    kinds |= {"unmapped obstacle"} if unmapped else set()
    return Case(
        Scenario.model_validate(_rounded(data)),
        plan_floor.__name__,
        sorted(kinds),
        should_arrive,
        last_change,
        _one_of(random, [0, 0, 0.1, 0.5]),
    )


def _needs_start_clearance(vehicle):
    """Whether an edge that faces ahead may lie outside its view, so that it could never move."""
    if "footprint" not in vehicle or vehicle["scan"]["field_of_view"] == math.tau:
        return False
    return len(vehicle["footprint"]) != 4


def _settings(random, seed, onboard):
    delay = _one_of(random, [0.0, 0.05, 0.1, 0.2])
    planner = {"margin": MARGIN, "command_delay": delay, "onboard": onboard}
    if random.random() < BUDGET_SHARE:
        planner["budget"] = _one_of(random, BUDGETS)
    else:
        planner["iterations"] = _one_of(random, [0, 1, 1, 1, 1, 1, 2, 2])
    lag = _one_of(
        random, [0.0, random.uniform(0, 0.3), random.uniform(0, LONGEST_LAG), LONGEST_LAG]
    )
    # A delay that nobody has stated, from a stream of its own. Beside a lag, less is promised.
    unstated = np.random.default_rng([seed, 6]).uniform(0, DELAY_WITH_LAG if lag else LONGEST_LAG)
    return planner, {
        "seed": seed,
        "position_noise": random.uniform(0, 0.015),
        "yaw_noise": random.uniform(0, 0.03),
        "command_delay": delay + unstated * (seed % UNSTATED_EVERY == 1),
        "lag": lag,
        "localiser_noise": _one_of(random, [0.0, random.uniform(0, 0.015)]),
        "localiser_yaw_noise": _one_of(random, [0.0, random.uniform(0, 0.01)]),
        "link_delay": onboard * _one_of(random, [0.0, 0.05, 0.2]),
        "link_loss": onboard * _one_of(random, [0.0, 0.1, 0.3]),
    }


def _body(random, index):
    return {
        "name": f"robot{index}",
        "radius": random.uniform(0.12, 0.32),
        "min_speed": _one_of(random, [0.0, -0.25]),
        "max_speed": min(random.uniform(0.5, 1.3), 1.0),
        "max_yaw_rate": random.uniform(1.0, 2.5),
        "max_accel": random.uniform(0.5, 2.0),
        "max_yaw_accel": random.uniform(2.0, 5.0),
        "localiser": random.random() < 0.25,
    }


def _scanner(random, body):
    nothing = _one_of(random, [{}, {}, {"too_far": "range_max"}, {"too_near": "nan"}, None])
    return {
        "pose": [_one_of(random, [0, 0.5]) * body["radius"], 0, 0],
        "beams": _one_of(random, [180, 360]),
        "field_of_view": _one_of(random, [math.tau, math.tau, 1.5 * math.pi, math.pi]),
        "range": random.uniform(2.5, 8),
        "range_min": _one_of(random, [0.05, 0.12, 0.15, BLIND_ZONE]),
        "sweep_time": _one_of(random, [0, 0.025, 0.1]),
    } | ({"no_return": _one_of(random, ["zero", "nan"])} if nothing is None else nothing)


def _unmapped(random, layout, vehicles):
    """Return things in the way. One that shuts it is taken away in the end."""
    things = []
    for spot in layout.spots[:2]:
        radius, put_down = random.uniform(0.04, 0.25), random.uniform(0.2, 1.5)
        rooms = [math.dist(spot, body["start"][:2]) - radius - body["radius"] for body in vehicles]
        if min(rooms) < BLIND_ZONE + MARGIN:
            continue
        if any(room < _reach(body, put_down) for room, body in zip(rooms, vehicles, strict=True)):
            put_down = 0.0
        spare = min(
            math.dist(spot, body["goal"][:2]) - radius - body["radius"] for body in vehicles
        )
        stays = not layout.narrow and spare > 2 * MARGIN
        crate = {"type": "box", "size": [math.sqrt(2) * radius] * 2, "yaw": random.uniform(0, 1.5)}
        shape = crate if random.random() < 0.5 else {"type": "circle", "radius": radius}
        when = [[put_down, None if stays else random.uniform(4, 10)]]
        things.append(shape | {"center": spot, "mapped": False, "when": when})
    return things


def _reach(body, time):
    """Return how far a robot gets if it sees a thing at a time, and takes a second to react."""
    # From rest, speeding up loses the ground that braking takes.
    return TOP_GAIN * body["max_speed"] * (time + 1) + BLIND_ZONE


def _faults(random, vehicles, rush):
    """Return the kinds drawn, and their faults. A vehicle gains what its faults need."""
    drawn, faults = {vehicle["name"]: set() for vehicle in vehicles}, []
    for _ in range(random.integers(1, 5)):
        vehicle = vehicles[random.integers(len(vehicles), size=2).min()]  # leaders more often
        own = drawn[vehicle["name"]]
        weights = np.array([WEIGHTS[kind] * _fits(kind, own, vehicle) for kind in WEIGHTS])
        kind = list(WEIGHTS)[random.choice(len(weights), p=weights / weights.sum())]
        own.add(kind)
        begin = random.uniform(*(rush if random.random() < IN_THE_RUSH else (1, 9)))
        for fault in _draw(random, kind, vehicle, begin):
            faults.append({"vehicle": vehicle["name"]} | fault)
    return set().union(*drawn.values()), faults


def _fits(kind, others, vehicle):
    kinds = {kind, *others}
    unseen_slip = "slip" in kinds and any(name.startswith("localiser") for name in kinds)
    repeated = kinds >= {"gain", "safety_monitor"}
    repeated |= kind in others and kind not in ("stall", "odom_dropout")
    hidden_delay = kinds >= {"odom_delay", "clock_offset"}
    return not (
        unseen_slip or hidden_delay or repeated or (kind.startswith("scan") and not vehicle["scan"])
    )


def _draw(random, kind, vehicle, begin):
    uniform = random.uniform
    end = None if random.random() < FOR_GOOD else begin + uniform(0.2, 5)
    passing, lasting = {"type": kind, "begin": begin, "end": end}, {"type": kind, "begin": 0}
    from_start = passing | {"begin": 0}
    deadband = [uniform(0.03, 0.1), uniform(0.1, 0.3)]
    vehicle["localiser"] |= kind == "slip" or kind.startswith("localiser")
    match kind:
        case "gain":
            if random.random() < 2 / 3:
                return [lasting | {"factors": np.exp(uniform(*np.log(GAINS), 2))}]
            return [passing | {"factors": [uniform(1 / TOP_GAIN, TOP_GAIN), uniform(0.7, 1.3)]}]
        case "safety_monitor":
            vehicle["learn_gains"] = False
            return [passing | {"type": "gain", "factors": [uniform(GAINS[0], 0.8)] * 2}]
        case "scan_masked":
            middle, half = math.pi + uniform(-0.5, 0.5), uniform(0.3, 1.2)
            reports = _one_of(random, ["inf", "nan", "zero"])
            return [lasting | {"sectors": [[middle - half, middle + half]], "reports": reports}]
        case "scan_specks":
            return [_one_of(random, [lasting, passing]) | {"beams": int(random.integers(1, 7))}]
        case "deadband":
            return [_one_of(random, [lasting, from_start]) | {"below": deadband}]
        case "declared_deadband":
            vehicle["deadband"] = deadband
            return []
        case "slip":
            slip = {"loss": [uniform(0, 0.1), uniform(0, 0.15)], "veer": uniform(-0.08, 0.08)}
            return [_one_of(random, [lasting, passing]) | slip]
        case "odom_reset":
            vehicle["localiser"] |= random.random() < 0.5
            return [{"type": kind, "begin": begin + 1}]
        case "odom_delay" | "localiser_delay" | "scan_delay":
            delay = uniform(0.15, 4 if kind == "localiser_delay" else 1.5)
            return [_one_of(random, [passing, passing, from_start]) | {"delay": delay}]
        case "clock_offset":
            offset = _one_of(random, [-1, 1]) * _one_of(random, [uniform(0.1, 3), uniform(3, 3600)])
            return [_one_of(random, [lasting, lasting, from_start]) | {"offset": offset}]
        case "localiser_starts_late":
            reading = compose(invert(vehicle["odom_origin"]), vehicle["start"])
            askew = {
                "type": "odom_reset",
                "begin": 0,
                "to": compose(reading, (0, 0, uniform(-1, 1))),
            }
            return [askew, from_start | {"type": "localiser_dropout"}]
        case "scan_dead":
            codes = [code for code in ("zero", "nan") if code != vehicle["scan"].get("no_return")]
            return [passing | {"reports": _one_of(random, codes)}]
    return [passing]


def _passes(fault, localised):
    """Whether a vehicle should arrive in spite of a fault."""
    if fault["type"] == "odom_reset":
        return localised
    return fault.get("end") is not None or fault["type"] in LIVED_WITH


def _one_of(random, choices):
    return choices[random.integers(len(choices))]


def _rounded(data):
    """Return plain data with short numbers, which a person can read and edit."""
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    if isinstance(data, list | tuple | np.ndarray):
        return [_rounded(value) for value in data]
    return round(float(data), 3) if isinstance(data, float) else data
