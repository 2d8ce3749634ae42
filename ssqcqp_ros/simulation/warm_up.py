"""Compiling, or loading from the cache, all that a tick can call, before any command is due."""

import gc
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from ssqcqp_ros.knowledge.observations import Goal
from ssqcqp_ros.knowledge.perception.free_space.frontier import unseen_edge
from ssqcqp_ros.onboard.peers import LISTENING
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.solver.directions import interior
from ssqcqp_ros.world.scenario import Scenario

_FULL_COLLECTION_EVERY = 200  # of the middle generation; Python's default is 10
_LEARNING_A_LAG = 1.2  # seconds
_LONGEST_SEARCH = 5.0  # seconds
_KEEP_CLEAR = {"type": "box", "center": [0, 0.9], "size": [4, 0.6], "no_waiting": True}
_STIFF = {"deadband": [0.02, 0.0]}
_IMPAIRED = [
    {"name": "slow", "start": [0, 0, 0], "goal": [2, 0], **_STIFF},
    {
        "name": "blinkered",
        "start": [0, 2, 0],
        "drive": "omni",
        "scan": {"field_of_view": 1},
        **_STIFF,
    },
]
# Between them, the vehicles in this world reach every kernel.
_WORLD: dict[str, Any] = {
    "bounds": {"x": [-5, 5], "y": [-5, 5]},
    "obstacles": [
        {"type": "circle", "center": [0, 0.42], "radius": 0.2},
        {"type": "box", "center": [0.6, -0.3], "size": [0.2, 0.4]},
        {"type": "circle", "center": [3, 0], "radius": 0.2, "velocity": [-0.5, 0]},
    ],
    "zones": [{"type": "circle", "center": [0.5, 0], "radius": 0.3, "max_speed": 0.3}],
}
_SCANNER = {"beams": 16, "range_min": 0.3, "field_of_view": 5}
_CAMERA = {"topic": "points", "type": "cloud", "beams": 90}
_DISCS = [
    {"name": "one", "start": [0, 0, 0], "goal": [2, 0, 0], "scan": _SCANNER},
    {"name": "two", "start": [1.5, 0.5, 3], "goal": [-1, 0], "max_accel": 1, "sensors": [_CAMERA]},
    {"name": "omni", "start": [3, 3, 0], "drive": "omni"},
]
_BOX = {"footprint": [[0.3, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.3, -0.2]]}
_CAR = {"drive": "ackermann", "min_turning_radius": 1, "wheelbase": 0.3, "max_steer_rate": 1}
_SHAPES = [
    {"name": "car", "start": [-3, 2, 0], "goal": [-1, 3, 0], **_BOX, **_CAR, **_STIFF},
    {"name": "cart", "start": [-3, 2.6, 0], "goals": [[-2, 2], [0, 2]], "scan": _SCANNER, **_BOX},
]


def warm_up(onboard: bool = False) -> None:
    """Rehearse a few ticks of every kind of vehicle. After an install this takes three minutes."""
    _warm_up(onboard, shapes=True)


def warm_up_for(scenario: Scenario, onboard: bool) -> None:
    """Rehearse only what a fleet needs. For discs that pivot, this is two thirds of it."""
    _warm_up(onboard, shapes=any(one.footprint or one.turning_radius for one in scenario.vehicles))


def _warm_up(onboard: bool, shapes: bool) -> None:
    # The matrices are small: more threads only add jitter.
    threadpool_limits(1)
    _rehearse()
    _rehearse_crowd()
    _rehearse_joint(shapes=False)
    _rehearse_lag()
    _rehearse_people()
    if shapes:
        _rehearse_shapes()
        _rehearse_joint(shapes=True)
    if onboard:
        _rehearse_onboard()
    # A full collection over the compiler's objects would take longer than a period.
    gc.collect()
    gc.freeze()
    # One over what is known of hundreds of vehicles takes half a period, so they are made rare.
    gc.set_threshold(*gc.get_threshold()[:2], _FULL_COLLECTION_EVERY)


@cache
def _rehearse() -> None:
    interior.rehearse()
    for drift, solver in ((0.0, "dual"), (-0.1, "clarabel")):
        settings = {"iterations": 2, "direction_solver": solver}
        world = _WORLD | {"drift": [drift, 0]}
        loop = ClosedLoop(
            Scenario.model_validate({"world": world, "vehicles": _DISCS, "planner": settings})
        )
        for _ in range(8):
            loop.step()
        loop.planner.observe(Goal("two", (-2.0, 1.0)), loop.run.time)
        loop.step()


@cache
def _rehearse_crowd() -> None:
    """Most are bound for the place of another, who has to be sent aside."""
    idle = [{"name": f"idle{y}", "start": [1, y, 0], "gives_way": True} for y in range(8)]
    bound = [{"name": f"bound{y}", "start": [0, y, 0], "goal": [1, y]} for y in range(8)]
    bound.append({"name": "tour", "start": [3, 0, 0], "goals": [[3.5, 0], [4, 1]]})
    data = {"vehicles": idle + bound, "planner": {"iterations": 0}}
    loop = ClosedLoop(Scenario.model_validate(data))
    for _ in range(3):
        loop.step()


@cache
def _rehearse_joint(shapes: bool) -> None:
    """Two have to swap in a lane with a bay, and a third comes by. Then a crowd sets off."""
    walls = [((0, -0.45), (4, 0.3)), ((-1.5, 0.45), (2, 0.3)), ((1.5, 0.45), (2, 0.3))]
    body = {"footprint": [[0.3, 0.15], [-0.3, 0.15], [-0.3, -0.15], [0.3, -0.15]]} if shapes else {}
    world = {
        "bounds": {"x": [-1.6, 1.6], "y": [-0.3, 2.5]},
        "obstacles": [{"type": "box", "center": center, "size": size} for center, size in walls],
        "zones": [] if shapes else [_KEEP_CLEAR],
    }
    vehicles = [
        {"name": "passing", "start": [-1.2, 2, 0], "goal": [1.2, 2]},
        {"name": "in", "start": [0.7, 0, 0], "goal": [1.5, 0], **body},
        {"name": "out", "start": [1.5, 0, 0], "goal": [0.7, 0], **body},
    ]
    fleets = [{"world": world, "vehicles": vehicles}]
    if not shapes:
        places = [[0.6 * (n % 5), 0.6 * (n // 5)] for n in range(25)]
        crowd = [
            {"name": f"r{n}", "start": [*at, 0], "goal": [at[0] + 0.6, at[1]]}
            for n, at in enumerate(places)
        ]
        wall = {"type": "box", "center": [1.5, -0.6], "size": [4, 0.4]}
        crowd.append({"name": "far", "start": [0, -1.2, 0], "goal": [0.6, -1.2]})
        fleets.append({"world": {"obstacles": [wall]}, "vehicles": crowd})
    for data in fleets:
        loop = ClosedLoop(Scenario.model_validate(data | {"planner": {"iterations": 0}}))
        routes = loop.planner.replanner.navigator.routes
        while len(routes.routes) < len(data["vehicles"]) and loop.run.time < _LONGEST_SEARCH:
            loop.step()
            routes = loop.planner.replanner.navigator.routes


@cache
def _rehearse_lag() -> None:
    data = {"vehicles": _IMPAIRED, "planner": {"iterations": 1}, "simulation": {"lag": 0.2}}
    loop = ClosedLoop(Scenario.model_validate(data))
    while loop.run.time < _LEARNING_A_LAG:
        loop.step()


@cache
def _rehearse_people() -> None:
    """Someone comes at a parked vehicle, and someone at one that has a blind corner ahead."""
    people = [
        {"path": [[1.8, 0], [-3, 0]], "reacts": True},
        {"path": [[2, 3], [-3, 3]], "detected": True},
    ]
    vehicles = [
        {"name": "driving", "start": [0, 0, 0], "goal": [4, 0], "max_accel": 1, "scan": {}},
        {"name": "parked", "start": [0, 3, 0]},
    ]
    world = {"obstacles": [{"type": "box", "center": [1, -0.8], "size": [0.6, 0.6]}]}
    data = {"world": world, "vehicles": vehicles, "simulation": {"people": people}}
    loop = ClosedLoop(Scenario.model_validate(data | {"planner": {"iterations": 1}}))
    for _ in range(9):
        loop.step()


@cache
def _rehearse_shapes() -> None:
    data = {"world": _WORLD, "vehicles": _SHAPES, "planner": {"iterations": 2}}
    loop = ClosedLoop(Scenario.model_validate(data))
    for _ in range(8):
        loop.step()
    assert loop.planner.adopted is not None
    for seen in loop.planner.adopted.situation.view.partly_seen.values():
        unseen_edge(seen, (0.0, 0.0, 0.0), 0.05)


@cache
def _rehearse_onboard() -> None:
    data = {"world": _WORLD, "vehicles": _DISCS, "planner": {"iterations": 2}}
    loop = OnboardLoop(Scenario.model_validate(data))
    while loop.run.time < LISTENING + 0.5:
        loop.step()
