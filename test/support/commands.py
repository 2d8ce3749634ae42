"""The command-line program, run in the test's own process so that it starts at once."""

import io
import json
import signal
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest
import yaml

from ssqcqp_ros.cli.main import main


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments):
    out, err, handler = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGTERM)
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    signal.signal(signal.SIGTERM, handler)
    return Done(ended.value.code, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """Return the message with which some arguments are refused as bad input."""
    done = run(*arguments)
    assert (done.status, done.out) == (2, ""), done
    return done.err


def saved(path, data):
    path.write_text(yaml.safe_dump(data))
    return path
