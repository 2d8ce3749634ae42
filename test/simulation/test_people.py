"""The simulator's people."""

import numpy as np
import pytest

from ssqcqp_ros import Detections, LaserScan
from ssqcqp_ros.simulation.closed_loop import ClosedLoop
from ssqcqp_ros.simulation.crowd import Crowd
from ssqcqp_ros.simulation.run import Run

from support.commands import refusal, run, saved
from support.fleets import fleet_data
from support.people import ROBOT, SCANNER, among, corridor, walker

PARKED = [0, 0, 0], None


def places(scenario, seconds):
    """Return everyone's place at each tenth of a second, beside a vehicle at the origin."""
    crowd, found = Crowd(scenario), []
    for tick in range(round(10 * seconds)):
        crowd.advance(tick / 10, 0.1, np.zeros((1, 3)))
        found.append(crowd.places)
    return np.array(found)


@pytest.mark.parametrize(("then", "last"), [("stay", 3 + 6j), ("leave", np.nan), ("turn", 3 + 5j)])
def test_someone_waits_walks_a_path_and_then_stays_leaves_or_turns(then, last):
    person = walker([1, 4], [3, 4], [3, 6], speed=2, begin=1, then=then)
    found = places(among([person], PARKED), 3.5)[[9, 14, 24, 34], 0]
    assert found == pytest.approx([1 + 4j, 2 + 4j, 3 + 5j, last], nan_ok=True)


@pytest.mark.parametrize(("width", "passes"), [(4.0, True), (1.0, False)])
def test_someone_who_reacts_steps_round_a_vehicle_or_stops_short_of_it(width, passes):
    person = walker([5, 0], [-6, 0], reacts=True, then="stay")
    found = places(among([person], PARKED, world=corridor(width)), 14)[:, 0]
    assert np.abs(found).min() > 0.27 + 0.25 and np.abs(found.imag).max() <= width / 2 - 0.25
    assert (abs(found[-1] + 6) < 0.01) == passes


@pytest.mark.parametrize(("speed", "how"), [(0, "was walked into by"), (0.5, "drove into")])
def test_a_contact_says_whose_doing_it_was(speed, how):
    simulated = Run(among([walker([2, 0], [-2, 0])], PARKED))
    for tick in range(1, 20):
        simulated.bodies.command(0, (speed, 0.0, 0.0), simulated.time)
        simulated.advance_to(tick / 10)
    assert simulated.contact.startswith(f"r0 {how} person 0 at ")


def test_a_scanner_sees_two_legs_and_the_detector_only_those_who_are_detected():
    people = [{"path": [[2, 0]]}, {"path": [[30, 0]], "detected": True}]
    loop, seen = ClosedLoop(among(people, PARKED)), {}
    loop.delivers = lambda observation: seen.update({type(observation): observation})
    loop.step()
    hits = np.isfinite(seen[LaserScan].ranges)
    assert (np.diff(hits.astype(int)) == 1).sum() == 2
    assert [round(one.x) for one in seen[Detections].detections] == [30]


def test_a_run_among_people_from_a_file_is_drawn_and_replays_exactly(tmp_path):
    (tmp_path / "ward.csv").write_text("time,person,x,y\n7,a,4,0.1\n11,a,-1,0.1\n")
    people = [{"trajectories": "ward.csv"}, walker([2, -3], [2, 3], detected=True)]
    simulation = {"people": people, "duration": 3}
    data = fleet_data(([0, 0, 0], [4, 0]), body=ROBOT | SCANNER, simulation=simulation)
    run("simulate", saved(tmp_path / "s.yaml", data), "--out", tmp_path / "a", "--record")
    assert (tmp_path / "a/run.png").is_file()
    (tmp_path / "ward.csv").unlink()
    done = run("replay", tmp_path / "a/recording", "--out", tmp_path / "b", "--json")
    assert done.json["exact"] and done.json["max_difference_from_recorded"] == 0


@pytest.mark.parametrize(
    ("person", "cause"),
    [
        ({}, "give either a path"),
        ({"trajectories": "s.yaml", "speed": 2}, "speed is for a path"),
        ({"trajectories": "s.yaml"}, "simulation.people[0].trajectories"),
        ({"trajectories": "none.csv"}, "none.csv"),
    ],
)
def test_a_person_who_cannot_be_simulated_is_refused(tmp_path, person, cause):
    path = saved(tmp_path / "s.yaml", fleet_data(PARKED, simulation={"people": [person]}))
    assert cause in refusal("simulate", path, "--out", tmp_path / "a")
