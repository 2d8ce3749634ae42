import errno
import threading

import pytest

from ssqcqp_ros.bags import background
from ssqcqp_ros.bags.recorder import Recorder
from ssqcqp_ros.bags.writing import BagWriter
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.planning.pipeline import Handoff

from support.commands import run, saved
from support.fleets import fleet, fleet_data

TRIP = [0, 0, 0], [1, 0]


def test_a_full_disk_ends_the_recording_and_not_the_run(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(BagWriter, "flush", full)
    done = run("simulate", saved(tmp_path / "s.yaml", fleet_data(TRIP)), "--record", "--no-plots")
    assert done.status == 0 and "has stopped: No space left on device" in done.err


def test_a_disk_that_hangs_delays_no_tick(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(BagWriter, "write", lambda *_: released.wait())
    monkeypatch.setattr(background, "_BACKLOG", 10)
    recording = Recorder(tmp_path / "bag", fleet(TRIP), fleet(TRIP), 0.0)
    for tick in range(20):
        recording.on_tick(Handoff(), tick / 10)
    assert "the disk does not keep up" in recording.failure
    released.set()
    recording.close()


def test_an_existing_recording_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="never overwritten"):
        Recorder(tmp_path, fleet(TRIP), fleet(TRIP), 0.0)
