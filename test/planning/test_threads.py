"""Plans do not depend on the number of threads."""

import math
import threading

import numpy as np
import pytest

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.planning.optimise import turn
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.world.scenario_file import load_scenario

from support.commands import run, saved
from support.fleets import CART, OMNI, SMOOTH, fleet, fleet_data, step_until


def ring(count, radius, *bodies):
    """Each crosses to the far side, so that every turn has others next to it."""
    for index, angle in enumerate(np.linspace(0, math.tau, count, endpoint=False).tolist()):
        x, y = radius * math.cos(angle), radius * math.sin(angle)
        yield [x, y, angle + math.pi], [-x, -y], bodies[index % len(bodies)]


@pytest.mark.parametrize("bodies", [[SMOOTH], [SMOOTH, OMNI, CART]], ids=["alike", "mixed"])
def test_a_count_of_iterations_gives_the_same_plans_on_any_number_of_threads(bodies):
    loops = [ClosedLoop(fleet(*ring(14, 3, *bodies), threads=count)) for count in (1, 2, 5)]
    for _ in range(35):
        for loop in loops:
            loop.step()
        first, *others = (loop.planner.adopted for loop in loops)
        assert all((one.tracks == first.tracks).all() and one.work == first.work for one in others)
    assert len(first.work.iterations) > 5 and min(first.work.iterations) > 0


@pytest.mark.parametrize(("recorded", "replayed"), [(3, 1), (1, 3)])
def test_a_timed_recording_replays_exactly_on_another_number(tmp_path, recorded, replayed):
    settings = {"iterations": None, "budget": 0.01, "threads": recorded}
    data = fleet_data(*ring(20, 4, SMOOTH), simulation={"duration": 3}, **settings)
    run("simulate", saved(tmp_path / "s.yaml", data), "--out", tmp_path, "--record", "--no-plots")
    replay = "replay", tmp_path / "recording", "--out", tmp_path / "again", "--json", "--no-plots"
    done = run(*replay, "--set", f"planner.threads={replayed}").json
    assert done["exact"] and done["ticks"] == 30
    assert done["max_difference_from_recorded"] == 0


def test_one_thread_starts_no_other():
    before = set(threading.enumerate())
    loop = ClosedLoop(fleet(*ring(8, 2, SMOOTH), iterations=None, threads=1))
    step_until(loop, 1)
    assert set(threading.enumerate()) <= before


def test_an_error_in_any_thread_s_turn_reaches_the_caller(monkeypatch):
    class Broken:
        def solve(self, *_):
            raise RuntimeError("no licence")

    monkeypatch.setattr(turn, "ROUGH_CLARABEL", Broken())
    loop = ClosedLoop(fleet(*ring(8, 2, SMOOTH), direction_solver="clarabel", threads=4))
    with pytest.raises(RuntimeError, match="no licence"):
        step_until(loop, 1)


@pytest.mark.parametrize("threads", [0, 65, 1.5])
def test_a_number_of_threads_out_of_range_is_refused(threads):
    with pytest.raises(InputError, match=r"planner\.threads"):
        load_scenario("ring", [f"planner.threads={threads}"])
