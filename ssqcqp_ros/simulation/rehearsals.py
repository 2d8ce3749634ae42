"""Short runs that between them call every kernel that a tick can call."""

import math
from collections.abc import Callable
from enum import Flag, auto
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from ssqcqp_ros.compiled.parallel import compile_ahead
from ssqcqp_ros.knowledge.observations import Goal
from ssqcqp_ros.knowledge.perception.free_space.frontier import unseen_edge
from ssqcqp_ros.mpc.costs.pins import Pins
from ssqcqp_ros.mpc.costs.tracking import Tracking
from ssqcqp_ros.mpc.track import FIELDS, POSE
from ssqcqp_ros.onboard.peers import LISTENING
from ssqcqp_ros.planning.budget import Allowance
from ssqcqp_ros.planning.drafting.initial_conditions import InitialConditions
from ssqcqp_ros.planning.drafting.scene import Scene
from ssqcqp_ros.planning.optimise.formulation import FleetProblem
from ssqcqp_ros.planning.optimise.grouping import Groups
from ssqcqp_ros.planning.optimise.objective import Terms
from ssqcqp_ros.planning.optimise.turn import Directions, planning_method
from ssqcqp_ros.planning.optimise.turn_queue import TurnQueue
from ssqcqp_ros.planning.planner import Planner
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.onboard_loop import OnboardLoop
from ssqcqp_ros.solver.basis import Basis
from ssqcqp_ros.solver.directions.dual import DualSolver
from ssqcqp_ros.solver.directions.interior import InteriorSolver
from ssqcqp_ros.solver.directions.subproblem import Subproblem, no_direction
from ssqcqp_ros.solver.sparse import SparseRows
from ssqcqp_ros.world.scenario import Scenario


class Needs(Flag):
    """What a run may meet, beyond discs among fixed obstacles."""

    JAMS = auto()  # which take a joint search
    CLARABEL = auto()  # or a subproblem that `dual` hands over
    ZONES = auto()
    MOVERS = auto()
    SENSORS = auto()
    LAG = auto()  # or any other way in which a base departs from its commands
    DRIFT = auto()
    SHAPES = auto()  # footprints or cars
    ONBOARD = auto()


_Vehicles: TypeAlias = list[dict[str, Any]]

_DUAL = Directions(DualSolver(), clarabel=False)
_LEARNING_A_LAG = 1.2  # seconds
_LONGEST_SEARCH = 5.0  # seconds
_FIXED = [
    {"type": "circle", "center": [0, 0.42], "radius": 0.2},
    {"type": "box", "center": [0.6, -0.3], "size": [0.2, 0.4]},
]
_MOVER = {"type": "circle", "center": [3, 0], "radius": 0.2, "velocity": [-0.5, 0]}
_SLOW = {"type": "circle", "center": [0.5, 0], "radius": 0.3, "max_speed": 0.3}
_KEEP_CLEAR = {"type": "box", "center": [0, 0.9], "size": [4, 0.6], "no_waiting": True}

_STIFF = {"deadband": [0.02, 0.0]}
_BLINKERED = {"drive": "omni", "scan": {"field_of_view": 1}}
_IMPAIRED: _Vehicles = [
    {"name": "slow", "start": [0, 0, 0], "goal": [2, 0], **_STIFF},
    {"name": "blinkered", "start": [0, 2, 0], **_BLINKERED, **_STIFF},
]
_SCANNER = {"beams": 16, "range_min": 0.3, "field_of_view": 5}
_CAMERA = {"topic": "points", "type": "cloud", "beams": 90}
_DISCS: _Vehicles = [
    {"name": "one", "start": [0, 0, 0], "goal": [2, 0, 0], "scan": _SCANNER},
    {"name": "two", "start": [1.5, 0.5, 3], "goal": [-1, 0], "max_accel": 1, "sensors": [_CAMERA]},
    {"name": "omni", "start": [3, 3, 0], "drive": "omni"},
]
_BOX = {"footprint": [[0.3, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.3, -0.2]]}
_CAR = {"drive": "ackermann", "min_turning_radius": 1, "wheelbase": 0.3, "max_steer_rate": 1}
_SHAPES: _Vehicles = [
    {"name": "car", "start": [-3, 2, 0], "goal": [-1, 3, 0], **_BOX, **_CAR, **_STIFF},
    {"name": "cart", "start": [-3, 2.6, 0], "goals": [[-2, 2], [0, 2]], "scan": _SCANNER, **_BOX},
]


def rehearsals_for(needs: Needs) -> list[Callable[[], None]]:
    """Those that solve nothing come first, while another process begins with the last."""
    listed: list[tuple[Needs, Callable[[Needs], None]]] = [
        (Needs(0), _parts_of_a_turn),
        (Needs(0), partial(_discs, iterations=0)),
        (Needs(0), _taken_goals),
        (Needs.JAMS, _stalemate),
        (Needs.JAMS, _crowd),
        (Needs.SHAPES | Needs.JAMS, partial(_stalemate, carts=True)),
        (Needs.CLARABEL, _clarabel),
        (Needs.DRIFT, partial(_discs, drift=-0.1)),
        (Needs.MOVERS, _people),
        (Needs.LAG, _lag),
        (Needs.ONBOARD, _onboard),
        (Needs.ZONES, _discs),
        (Needs.SHAPES, _shapes),
        (Needs(0), _turn),
    ]
    return [partial(rehearse, needs) for its_needs, rehearse in listed if its_needs in needs]


def _scenario(needs: Needs, vehicles: _Vehicles, **sections: Any) -> Scenario:
    """The vehicles lose their sensors if none are needed."""
    if Needs.SENSORS not in needs:
        vehicles = [vehicle | {"scan": None, "sensors": ()} for vehicle in vehicles]
    return Scenario.model_validate({"vehicles": vehicles, **sections})


def _world(needs: Needs) -> dict[str, Any]:
    return {
        "bounds": {"x": [-5, 5], "y": [-5, 5]},
        "obstacles": _FIXED + [_MOVER] * (Needs.MOVERS in needs),
        "zones": [_SLOW] * (Needs.ZONES in needs),
    }


def _run(scenario: Scenario, ticks: int) -> ClosedLoop:
    loop = ClosedLoop(scenario)
    for _ in range(ticks):
        loop.step()
    return loop


def _discs(needs: Needs, solver: str = "dual", drift: float = 0.0, iterations: int = 2) -> None:
    settings = {"iterations": iterations, "direction_solver": solver}
    world = _world(needs) | {"drift": [drift, 0]}
    loop = _run(_scenario(needs, _DISCS, world=world, planner=settings), 8)
    loop.planner.observe(Goal("two", (-2.0, 1.0)), loop.run.time)
    loop.step()


def _subproblem() -> Subproblem:
    one = np.ones(1)
    return Subproblem(Basis.euclidean(1), -one, SparseRows.of(np.eye(1)), one, one, one > 0)


@cache
def _turn_without_a_group() -> tuple[TurnQueue, FleetProblem]:
    situation = Planner(_scenario(Needs(0), _DISCS)).situation(0.0)
    initial, nobody = InitialConditions.predicted(situation, None), np.zeros(0, np.int64)
    ends, tracks = situation.origins[:, POSE].copy(), np.zeros((len(_DISCS), 1, FIELDS))
    scene = Scene(situation, initial.fleet, ends, np.ones(len(ends)), situation.located)
    terms = Terms.of(initial, Tracking(tracks, tracks), Pins.terminal(ends, np.zeros((0, 3, 3)), 0))
    queue = TurnQueue.of(Groups(nobody, nobody, nobody), scene.around.bodies, Allowance(nobody))
    return queue, FleetProblem.of(initial, scene, tracks, terms)


def _turn(needs: Needs) -> None:
    """A turn takes longer to compile than the rest of a tick, so this gets to it without that."""
    queue, fleet = _turn_without_a_group()
    queue.serve(fleet, planning_method(_DUAL))


def _parts_of_a_turn(needs: Needs) -> None:
    """The process that compiles the turn comes to these late, and then finds them done."""
    queue, fleet = _turn_without_a_group()
    compile_ahead(FleetProblem.gap_rows, fleet, queue.groups.members)
    compile_ahead(Directions.solve, _DUAL, _subproblem(), no_direction(), math.inf)


def _clarabel(needs: Needs) -> None:
    """`dual` may hand any problem over to either of these."""
    InteriorSolver().solve(_subproblem(), no_direction(), math.inf)
    _discs(needs, "clarabel")


def _taken_goals(needs: Needs) -> None:
    """Most are bound for the place of another, who has to be sent aside."""
    idle = [{"name": f"idle{y}", "start": [1, y, 0], "gives_way": True} for y in range(8)]
    bound = [{"name": f"bound{y}", "start": [0, y, 0], "goal": [1, y]} for y in range(8)]
    bound.append({"name": "tour", "start": [3, 0, 0], "goals": [[3.5, 0], [4, 1]]})
    _run(_scenario(needs, idle + bound, planner={"iterations": 0}), 3)


def _crowd(needs: Needs) -> None:
    """So many set off among walls that they are planned jointly from the start."""
    places = [[0.6 * (n % 5), 0.6 * (n // 5)] for n in range(25)]
    crowd = [
        {"name": f"r{n}", "start": [*at, 0], "goal": [at[0] + 0.6, at[1]]}
        for n, at in enumerate(places)
    ]
    crowd.append({"name": "far", "start": [0, -1.2, 0], "goal": [0.6, -1.2]})
    wall = {"type": "box", "center": [1.5, -0.6], "size": [4, 0.4]}
    _route_all(needs, crowd, {"obstacles": [wall]})


def _stalemate(needs: Needs, carts: bool = False) -> None:
    """Two have to swap in a lane with a bay, and a third comes by."""
    walls = [((0, -0.45), (4, 0.3)), ((-1.5, 0.45), (2, 0.3)), ((1.5, 0.45), (2, 0.3))]
    body = {"footprint": [[0.3, 0.15], [-0.3, 0.15], [-0.3, -0.15], [0.3, -0.15]]} if carts else {}
    world = {
        "bounds": {"x": [-1.6, 1.6], "y": [-0.3, 2.5]},
        "obstacles": [{"type": "box", "center": center, "size": size} for center, size in walls],
        "zones": [_KEEP_CLEAR] * (Needs.ZONES in needs and not carts),
    }
    vehicles = [
        {"name": "passing", "start": [-1.2, 2, 0], "goal": [1.2, 2]},
        {"name": "in", "start": [0.7, 0, 0], "goal": [1.5, 0], **body},
        {"name": "out", "start": [1.5, 0, 0], "goal": [0.7, 0], **body},
    ]
    _route_all(needs, vehicles, world)


def _route_all(needs: Needs, vehicles: _Vehicles, world: dict[str, Any]) -> None:
    loop = ClosedLoop(_scenario(needs, vehicles, world=world, planner={"iterations": 0}))
    navigator = loop.planner.replanner.navigator
    while len(navigator.routes.routes) < len(vehicles) and loop.run.time < _LONGEST_SEARCH:
        loop.step()


def _lag(needs: Needs) -> None:
    scenario = _scenario(needs, _IMPAIRED, planner={"iterations": 1}, simulation={"lag": 0.2})
    _run(scenario, round(_LEARNING_A_LAG / scenario.planner.period))


def _people(needs: Needs) -> None:
    """Someone comes at a parked vehicle, and someone at one that has a blind corner ahead."""
    people = [
        {"path": [[1.8, 0], [-3, 0]], "reacts": True, "detected": Needs.SENSORS not in needs},
        {"path": [[2, 3], [-3, 3]], "detected": True},
    ]
    vehicles: _Vehicles = [
        {"name": "driving", "start": [0, 0, 0], "goal": [4, 0], "max_accel": 1, "scan": {}},
        {"name": "parked", "start": [0, 3, 0]},
    ]
    world = {"obstacles": [{"type": "box", "center": [1, -0.8], "size": [0.6, 0.6]}]}
    sections = {"world": world, "simulation": {"people": people}, "planner": {"iterations": 1}}
    _run(_scenario(needs, vehicles, **sections), 9)


def _shapes(needs: Needs) -> None:
    loop = _run(_scenario(needs, _SHAPES, world=_world(needs), planner={"iterations": 2}), 8)
    assert loop.planner.adopted is not None
    for seen in loop.planner.adopted.situation.view.partly_seen.values():
        unseen_edge(seen, (0.0, 0.0, 0.0), 0.05)


def _onboard(needs: Needs) -> None:
    loop = OnboardLoop(_scenario(needs, _DISCS, world=_world(needs), planner={"iterations": 2}))
    while loop.run.time < LISTENING + 0.5:
        loop.step()
