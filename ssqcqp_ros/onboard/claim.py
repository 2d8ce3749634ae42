"""The floor that a vehicle holds or has asked for: a tube of capsules along its plan.

A footprint is covered by a row of discs, each with its own tube. *Poses* are (samples, 3).
"""

from collections.abc import Callable

import numpy as np

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import kernel
from ssqcqp_ros.vehicles.bodies.outlines import frame_at, out_of
from ssqcqp_ros.world.environment.floor import point_capsules
from ssqcqp_ros.world.geometry.plane import axis_gaps, segment_distance

# Claims travel in four bytes a number, so they are compared to this many metres.
_ROUNDING = 1e-5
_HELD = 0  # in place of the sequence of a request
_MOST_CAPSULES = 400
# A step may pass from one capsule into the next, so it is checked in pieces.
_PIECES = 4


class Claim:
    """A capsule has room for a disc, half the margin, and some leeway for later plans."""

    def __init__(self) -> None:
        self.capsules = np.zeros((0, 5))
        self._asked = np.zeros(0, np.int64)  # the sequence of the first message that had each
        self._body = self._kept = self._leeway = 0.0
        self._centres: Floats = np.zeros((1, 2))

    @property
    def discs(self) -> int:
        return len(self._centres)

    def resize(
        self, centres: Floats, radius: float, margin: float, pose: Floats, foreign: Floats
    ) -> None:
        """Set the discs. With a gap to the nearest claim below the margin, it keeps less too."""
        self._centres, self._body, self._leeway = centres.copy(), radius, leeway(radius, margin)
        gap = float(_rooms(point_capsules(self._paths(pose[None])[:, 0]), foreign).min()) - radius
        self._kept = min(margin / 2, max(gap, 0.0) / 2)

    def settle(
        self, are_known: Callable[[Floats, Indices], Mask], foreign: Floats, yields: Mask
    ) -> None:
        """Hold each request that is known and that nobody else claims.

        Two may ask for the same floor at once. Against the `foreign` capsules to which this
        vehicle `yields`, it withdraws; against the others it waits for them to do so.
        """
        open_requests = np.flatnonzero(self._asked != _HELD)
        requests = self.capsules[open_requests]
        contested = _rooms(requests, foreign) < requests[:, 4] - _ROUNDING
        granted = are_known(requests, self._asked[open_requests]) & ~contested
        self._asked[open_requests[granted]] = _HELD
        withdrawn = open_requests[_rooms(requests, foreign[yields]) < requests[:, 4] - _ROUNDING]
        self._keep(np.isin(np.arange(len(self._asked)), withdrawn, invert=True))

    def steps_held(self, poses: Floats) -> int:
        """Return for how many steps a body stays on floor that is held."""
        return min(map(self._steps_held, self._paths(poses)))

    def _steps_held(self, path: Floats) -> int:
        held = self.capsules[self._asked == _HELD]
        excess = _excesses(path, held, self._body + self._kept)
        # Noise can put a vehicle a little outside. It may then move, but no further out.
        outside = _excesses(path[[0, 0]], held, self._body + self._kept)[0]
        outside = min(max(outside, 0.0), self._kept)
        still = (np.diff(path, axis=0) == 0).all(axis=1)
        return int(np.append((excess <= outside + _ROUNDING) | still, False).argmin())

    def ask(self, poses: Floats, foreign: Floats, sequence: int) -> None:
        """Ask for the steps that the claim does not cover well, as far as they are free."""
        least, paths = self._body + self._kept, self._paths(poses)
        full = least + self._leeway
        steps = np.dstack([paths[:, :-1], paths[:, 1:], np.empty((len(paths), len(poses) - 1))])
        rooms = np.minimum(_rooms(steps.reshape(-1, 5), foreign), full).reshape(len(paths), -1)
        steps[..., 4], free = rooms, np.logical_and.accumulate((rooms >= least).all(axis=0))
        moving = np.diff(paths, axis=1).any(axis=2)
        spare = -np.array([_excesses(path, self.capsules, least) for path in paths])
        asked = free & moving & (spare < (rooms - least) / 2)
        wanted = steps.swapaxes(0, 1)[asked.T][: _MOST_CAPSULES - len(self._asked)]
        self.capsules = np.concatenate([self.capsules, wanted])
        self._asked = np.concatenate([self._asked, np.full(len(wanted), sequence)])

    def release(self, tracks: list[Floats]) -> None:
        """Give up every capsule that no step along these poses rests on.

        A vehicle that stays put claims its body alone, or its leeway would close a goal beside it.
        """
        held, used = self._asked == _HELD, np.zeros(len(self._asked), bool)
        stays = np.ptp(self._paths(np.concatenate(tracks)), axis=1).max() < _ROUNDING
        paths = [] if stays else [path for poses in tracks for path in self._paths(poses)]
        for among in (np.flatnonzero(held), np.arange(len(held))):
            for path in paths:
                used[among[_supports(path, self.capsules[among], self._body)]] = True
        self._keep(used)

    def published(self, trail: Floats, doubt: float) -> Floats:
        """Return what to publish: the capsules, and the body wherever on its trail it is."""
        ends = self._paths(trail[[0, -1]]).reshape(-1, 4)
        body = np.column_stack([ends, np.full(len(ends), self._body + self._kept + doubt)])
        return np.concatenate([body, self.capsules])

    def _paths(self, poses: Floats) -> Floats:
        """Return where each disc's centre is at some poses, as (discs, samples, 2)."""
        return _carried(self._centres, np.ascontiguousarray(poses))

    def _keep(self, kept: Mask) -> None:
        self.capsules, self._asked = self.capsules[kept], self._asked[kept]


def leeway(radius: float, margin: float) -> float:
    """Return how far a later plan may stray from the one that a capsule was asked for."""
    return 0.12 * radius + margin / 4


def _rooms(capsules: Floats, foreign: Floats) -> Floats:
    """Return the distance from each capsule's axis to the nearest foreign capsule."""
    return axis_gaps(capsules, foreign).min(axis=1, initial=np.inf)


@kernel
def _carried(centres: Floats, poses: Floats) -> Floats:
    paths = np.empty((len(centres), len(poses), 2))
    for sample in range(len(poses)):
        frame = frame_at(poses[sample, 0], poses[sample, 1], poses[sample, 2])
        for disc in range(len(centres)):
            x, y = out_of(frame, centres[disc, 0], centres[disc, 1])
            paths[disc, sample, 0], paths[disc, sample, 1] = x, y
    return paths


@kernel
def _pieces(path: Floats, capsules: Floats, radius: float) -> tuple[Floats, Indices]:
    """Cut each step into pieces, and find the capsule that holds a disc best along each.

    Return (steps, pieces): how far the disc sticks out of it, and its row. A capsule is convex, so
    a piece is inside one if both its ends are.
    """
    shape = len(path) - 1, _PIECES
    excesses, rows = np.full(shape, np.inf), np.zeros(shape, np.int64)
    for row in range(len(capsules)):
        ax, ay, bx, by = capsules[row, 0], capsules[row, 1], capsules[row, 2], capsules[row, 3]
        before = segment_distance(path[0, 0], path[0, 1], ax, ay, bx, by)
        for step in range(len(path) - 1):
            x, y = path[step, 0], path[step, 1]
            dx, dy = path[step + 1, 0] - x, path[step + 1, 1] - y
            for piece in range(_PIECES):
                share = (piece + 1) / _PIECES
                after = segment_distance(x + share * dx, y + share * dy, ax, ay, bx, by)
                excess, before = max(before, after) + radius - capsules[row, 4], after
                if excess < excesses[step, piece]:
                    excesses[step, piece], rows[step, piece] = excess, row
    return excesses, rows


def _excesses(path: Floats, capsules: Floats, radius: float) -> Floats:
    """Return by how much a disc sticks out of the capsules' union during each step."""
    return _pieces(path, capsules, radius)[0].max(axis=1)


def _supports(path: Floats, capsules: Floats, radius: float) -> Indices:
    """Return, for each piece of a path that is near them, the capsule that holds it best."""
    excesses, rows = _pieces(path, capsules, radius)
    return rows[excesses < radius / 4]
