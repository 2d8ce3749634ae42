"""Processes that are copies of a warm one. Imports and warming up take a new one three seconds."""

import ctypes
import multiprocessing.forkserver
import os
import signal
import sys
import traceback
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

_GRACE = 10.0  # seconds from SIGTERM to SIGKILL


class Fork:
    """As much of a `subprocess.Popen` as the tests use."""

    def __init__(self, code, arguments, log):
        given = code, arguments, log, dict(os.environ), os.getcwd()
        self._process = _server().Process(target=_run, args=given)
        self._process.start()

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self._process.pid, number)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


@contextmanager
def forked(code, arguments, log):
    """Do as `python -c code arguments` for the length of a block, with the output in a file."""
    log.touch()
    process = Fork(code, arguments, log)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        if process.wait(_GRACE) is None:
            process.kill()
            process.wait()


@cache
def _server():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support.warmed"])
    # The server is not given this process's `sys.path`.
    paths = str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(filter(None, paths))):
        multiprocessing.forkserver.ensure_running()
    return context


def _run(code, arguments, log, environment, folder):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    sys.argv = ["-c", *arguments]
    # multiprocessing would skip the interpreter's shutdown, in which a node can hang or crash.
    ctypes.pythonapi.Py_Exit(_status(code))


def _status(code):
    try:
        exec(code, {"__name__": "__main__"})
    except SystemExit as ending:
        return ending.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    return 0
