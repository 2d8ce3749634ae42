"""When the host stops this machine's processes, as seen by a bare loop in another process."""

import time
from contextlib import contextmanager
from multiprocessing import get_context

import numpy as np

NAP, STALL = 0.005, 0.03  # seconds; a busy machine alone wakes a sleeper sooner than the second


class Stalls:
    def __init__(self):
        self.spans = []  # readings of `time.perf_counter`, which all processes share

    def overlap(self, beginnings):
        """Return whether there was a stall from each of some rising times until the next."""
        hit = np.zeros(len(beginnings), bool)
        for first, last in np.searchsorted(beginnings, self.spans).reshape(-1, 2):
            hit[max(first - 1, 0) : last] = True
        return hit


@contextmanager
def host_stalls():
    """The spans are there once the block has ended."""
    context, stalls = get_context("spawn"), Stalls()
    ours, theirs = context.Pipe()
    process = context.Process(target=_bare_loop, args=[theirs])
    process.start()
    ours.recv()
    try:
        yield stalls
    finally:
        ours.send(None)
        stalls.spans = ours.recv()
        process.join()


def _bare_loop(pipe):
    pipe.send(None)
    spans, last = [], time.perf_counter()
    while not pipe.poll(NAP):
        before, last = last, time.perf_counter()
        if last - before > STALL:
            spans.append((before, last))
    pipe.send(spans)
