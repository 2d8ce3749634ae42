"""The state file: what it holds, how it fails, and that it outlasts a kill."""

import errno
import json
import os
import random
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from ssqcqp_ros.errors import InputError
from ssqcqp_ros.knowledge.observations import Cancel, Halt
from ssqcqp_ros.knowledge.waypoints import Waypoints
from ssqcqp_ros.state import state_file
from ssqcqp_ros.state.content import SavedGoals, State, digest_of, restored, saved_goals
from ssqcqp_ros.state.saver import Saver
from ssqcqp_ros.state.state_file import StateFile, UnusableState

from support.fleets import fleet

SAMPLE = Path(__file__).parents[1] / "released" / "state_1" / "state.json"
ROUND = ((1.0, 0.0), (2.0, 0.0), (3.0, 0.0))
FLEET = fleet(([0, 0, 0], None, {"goals": ROUND}), ([0, 2, 0], [3, 2]), ([0, 4, 0], None))

# It forks a saver again and again, which reports each state as a service would: once it is saved.
KILLS = """
import os, random, signal, sys, time
from pathlib import Path
from ssqcqp_ros.state.content import State
from ssqcqp_ros.state.saver import Saver
from ssqcqp_ros.state.state_file import StateFile

path, chance = Path(sys.argv[1]), random.Random(0)
for _ in range(200):
    answers, answer = os.pipe()
    if not (child := os.fork()):
        file = StateFile(path)
        saver, count = Saver(file), (file.read() or State(format=1)).parameters.get("count", 0)
        while count := count + 1:
            names = tuple(f"r{n}" for n in range(count % 7 * 300))
            number = saver.save(State(format=1, parameters={"count": count}, stopped=names))
            while saver.outcome(number) != "":
                time.sleep(1e-4)
            os.write(answer, b"%d\\n" % count)
    os.close(answer)
    with open(answers) as lines:
        first = lines.readline()
        time.sleep(chance.uniform(0, 0.01))
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        answered = int([first, *lines][-1])
    was_writing = path.with_name("state.json.new").exists()
    file = StateFile(path)
    print(answered, file.read().parameters["count"], int(was_writing), flush=True)
    file.close()
"""


def stopping(*names):
    return State(format=1, stopped=names)


def outcome(saver, number):
    while (result := saver.outcome(number)) is None:
        time.sleep(0.001)
    return result


def test_200_kills_while_writing_lose_no_state_that_was_answered_for(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", KILLS, tmp_path / "state.json"], capture_output=True, text=True
    )
    kills = [tuple(map(int, line.split())) for line in done.stdout.splitlines()]
    assert len(kills) == 200, done.stderr
    assert all(answered <= kept <= answered + 1 for answered, kept, _ in kills)
    assert any(was_writing for *_, was_writing in kills)


def test_the_data_is_on_the_disk_before_it_has_the_name_and_the_name_before_the_answer(
    tmp_path, monkeypatch
):
    file, synced = StateFile(tmp_path / "state.json"), []

    def fsync(number):
        synced.append((Path(os.readlink(f"/proc/self/fd/{number}")).name, file.path.exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    file.write(stopping("r0"))
    assert synced == [("state.json.new", False), (tmp_path.name, True)]


def test_saving_never_waits_for_the_disk_and_a_failure_is_told_and_tried_again(
    tmp_path, monkeypatch
):
    file, awake, errors = StateFile(tmp_path / "state.json"), threading.Event(), [errno.ENOSPC]
    file.write(stopping())

    def fsync(_):
        awake.wait()
        for number in errors:
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fsync)
    saver = Saver(file)
    first, second = saver.save(stopping("r0")), saver.save(stopping("r0", "r1"))
    assert saver.outcome(first) is None
    awake.set()
    assert outcome(saver, second) == "No space left on device" and file.read() == stopping()
    errors.clear()
    while saver.outcome(first) != "":
        time.sleep(0.01)
    saver.close(10)
    assert file.read() == stopping("r0", "r1") and not saver.failure


def test_a_file_of_format_1_is_still_understood_however_an_editor_saves_it(tmp_path):
    file, text = StateFile(tmp_path / "state.json"), SAMPLE.read_text()
    for encoding, ending in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]:
        file.path.write_bytes(text.replace("\n", ending).encode(encoding))
        state = file.read()
        assert state.parameters == {"vehicles.r1.radius": 0.45} and state.closed == {"north": True}
        orders = [Halt(True, "r0"), ("r0", ROUND, 2), ("r1", ((1, 1, 0.5),), 0)]
        found, misfits = restored(state, FLEET, "")
        assert [found[0], *((g.vehicle, g.poses, g.first) for g in found[1:])] == orders
        assert not misfits


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is damaged"),
        ("\0" * 64, "is damaged"),
        ("[" * 100_000, "is damaged"),
        ("[]", "is damaged"),
        ("{}", "format: is missing"),
        ('{"format": 1, "stoped": ["r0"]}', "did you mean 'stopped'"),
        ('{"format": 1, "goals": {"r0": {"file_goals": "", "sent": [[NaN, 0]]}}}', "not finite"),
        ('{"format": 1, "parameters": {"vehicles.r0.radius": null}}', "has no value"),
        ('{"format": 2, "anything": 1}', "has format 2, and this release reads 1"),
        (" " * 2**24 + "{}", "over 16 MB"),
    ],
    ids=range(10),
)
def test_a_file_that_is_unusable_says_why(tmp_path, text, words):
    (path := tmp_path / "state.json").write_text(text)
    with pytest.raises(UnusableState, match=words):
        StateFile(path).read()


def test_no_part_of_a_file_passes_for_the_whole(tmp_path):
    file, data = StateFile(tmp_path / "state.json"), SAMPLE.read_bytes().strip()
    for size in random.Random(0).sample(range(len(data)), 40):
        file.path.write_bytes(data[:size])
        with pytest.raises(UnusableState):
            file.read()


def test_a_place_that_is_wrong_or_in_use_is_refused_and_a_link_stays_one(tmp_path, monkeypatch):
    monkeypatch.setattr(state_file, "_HANDOVER", 0.0)
    (tmp_path / "link").symlink_to(tmp_path / "new" / "state.json")
    file = StateFile(tmp_path / "link")
    file.write(stopping("r0"))
    assert json.loads((tmp_path / "new" / "state.json").read_text())["stopped"] == ["r0"]
    for place, words in [("new/state.json", "in use"), ("new", "no file"), ("link/x", "written")]:
        with pytest.raises(InputError, match=words):
            StateFile(tmp_path / place)


def test_only_goals_that_a_start_would_not_give_are_saved():
    listed, single, idle = FLEET.vehicles

    def saved(body, *goals, **more):
        kept = saved_goals(body, "", Waypoints(goals, **more))
        return kept and (kept.done, kept.sent)

    assert [saved(listed, *ROUND), saved(single, (3, 2)), saved(idle)] == [None] * 3
    assert saved(listed, *ROUND, current=1) == (1, None)
    assert saved(idle, (5, 5)) == (0, ((5, 5),))
    assert saved(listed) == saved(single, (5, 5), request_id="an action's") == (0, ())


def test_what_does_not_fit_is_named_and_the_rest_is_restored():
    goals = {
        "r0": SavedGoals(file_goals="of another list", done=1),
        "r1": SavedGoals(file_goals=digest_of(FLEET.vehicles[1]), sent=[(1, 1)]),
    }
    state = State(format=1, frame="hall", fleet_stopped=True, stopped=("gone", "r2"), goals=goals)
    found, misfits = restored(state, FLEET, "")
    assert found == [Halt(), Halt(True, "r2"), Cancel("r1")]
    assert misfits == [
        "there is no vehicle 'gone'",
        "the goals of r0 in the scenario have changed",
        "the goal of r1 is in another frame",
    ]
    assert restored(state, FLEET, "r0") == ([], ["it is that of the planner for a whole fleet"])
