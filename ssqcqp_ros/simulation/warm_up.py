"""Compiling, or loading from the cache, all that a tick can call, before any command is due."""

import gc
import sys

from threadpoolctl import threadpool_limits

from ssqcqp_ros.compiled.parallel import Progress, as_helper, compiling_in_parallel
from ssqcqp_ros.simulation.rehearsals import Needs, rehearsals_for
from ssqcqp_ros.world.scenario import Scenario

# Python's own are 700, 10 and 10. Young objects are quick to look through while they are in the
# processor's cache, but a full collection over a large fleet takes half a period.
_COLLECT_EVERY = 1000, 2, 5000
EVERYTHING = ~Needs(0)
_rehearsed: list[Needs] = []  # by this process


def warm_up(onboard: bool = False) -> None:
    """Rehearse a few ticks of every kind of vehicle. After an install this has to compile."""
    warm_up_for(EVERYTHING if onboard else ~Needs.ONBOARD)


def warm_up_for(needs: Needs, progress: Progress = lambda done, most: None) -> None:
    """`progress` is called only if something has to be compiled."""
    # The matrices are small: more threads only add jitter.
    threadpool_limits(1)
    if not any(needs in earlier for earlier in _rehearsed):
        gc.freeze()  # what was imported is no garbage, and takes long to look through
        _rehearse(needs, progress)
        _rehearsed.append(needs)
    # A full collection over the compiler's objects would take longer than a period, so they are set
    # aside. The rehearsals' garbage is all young.
    gc.collect(generation=1)
    gc.freeze()
    gc.set_threshold(*_COLLECT_EVERY)


def describe_compiling(done: int, most: int) -> str:
    return f"compiling, once after an install: {done} of at most {most} functions"


def needs_of_planner(scenario: Scenario, onboard: bool, lockstep: bool = False) -> Needs:
    """Topics, parameters and a reload can bring anything. Only the costliest part is left out.

    A simulator in `lockstep` waits, like a simulation in one process.
    """
    if lockstep:
        return needs_of_simulation(scenario) | _where({Needs.ONBOARD: onboard})
    return ~_where({Needs.SHAPES: not _has_shapes(scenario), Needs.ONBOARD: not onboard})


def needs_of_simulation(scenario: Scenario) -> Needs:
    """Its clock waits while anything is compiled that the scenario makes unlikely."""
    world, simulation, vehicles = scenario.world, scenario.simulation, scenario.vehicles
    has_walls = bool(world.occupancy) or any(one.type != "circle" for one in world.obstacles)
    senses = any(one.declared for one in vehicles)
    # A sensor's returns, and a vehicle that is pushed or let go of, may be taken for a mover.
    movers = [senses, simulation.people, simulation.faults]
    movers += [not one.is_fixed for one in world.obstacles]
    movers += [one.when_done == "release" for one in vehicles]
    departs = [simulation.lag, simulation.command_delay, simulation.faults]
    departs += [simulation.position_noise, simulation.yaw_noise]
    departs += [any(one.deadband) for one in vehicles]
    return _where(
        {
            Needs.JAMS: (len(vehicles) > 1 and has_walls) or bool(world.zones),
            Needs.CLARABEL: scenario.planner.direction_solver == "clarabel",
            Needs.ZONES: bool(world.zones or world.mask_files),
            Needs.MOVERS: any(movers),
            Needs.SENSORS: senses,
            Needs.LAG: any(departs),
            Needs.DRIFT: any(world.drift),
            Needs.SHAPES: _has_shapes(scenario),
            Needs.ONBOARD: scenario.planner.onboard,
        }
    )


def _has_shapes(scenario: Scenario) -> bool:
    return any(one.footprint or one.turning_radius for one in scenario.vehicles)


def _where(conditions: dict[Needs, bool]) -> Needs:
    return Needs(sum(need.value for need, holds in conditions.items() if holds))


def _rehearse(needs: Needs, progress: Progress) -> None:
    rehearsals = rehearsals_for(needs)
    helpers = [["-m", __name__, str(needs.value), str(n)] for n in range(1, len(rehearsals))]
    with compiling_in_parallel(helpers, progress):
        for rehearse in rehearsals:
            rehearse()


def _help(needs: Needs, from_last: int) -> None:
    threadpool_limits(1)
    rehearsals = rehearsals_for(needs)
    with as_helper():
        for rehearse in rehearsals[-from_last:] + rehearsals[:-from_last]:
            rehearse()


if __name__ == "__main__":
    _help(Needs(int(sys.argv[1])), int(sys.argv[2]))
