"""Starts other than the published ones: reading them, and finding feasible inputs for them."""

import itertools
import json
import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.errors import InputError
from ssqcqp_ros.mpc.problem import MpcProblem
from ssqcqp_ros.paper.problem import OBSTACLES, PAIR_DISTANCE, STARTS, STATE_BOUND
from ssqcqp_ros.solver.basis import whiten
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.restoration import restore
from ssqcqp_ros.solver.sparse import SparseRows

_FORM = f"write four poses [x, y, yaw], as in {json.dumps(STARTS.astype(int).tolist())}"
# Restoration takes well under a second where it succeeds. This ends a hopeless search.
_RESTORATION_SECONDS = 10.0


def read_starts(path: Path) -> Floats:
    """Read four poses that keep the state constraints from a JSON file."""
    try:
        # Given bytes, the parser tells UTF-8, UTF-16 and UTF-32 apart, with a mark or without.
        poses = json.loads(path.read_bytes(), parse_int=float)
    except OSError as error:
        raise InputError(
            f"--starts: cannot read {path} ({error.strerror}); name a JSON file"
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not JSON ({error}); {_FORM}") from None
    if not isinstance(poses, list) or len(poses) != len(STARTS):
        raise InputError(f"{path}: this is not a list of four poses; {_FORM}")
    for number, pose in enumerate(poses, 1):
        numeric = isinstance(pose, list) and all(isinstance(value, float) for value in pose)
        if not numeric or len(pose) != 3 or not np.isfinite(pose).all():
            found = json.dumps(pose)[:60]
            raise InputError(f"{path}: pose {number} is {found}, not three finite numbers; {_FORM}")
    starts = np.array(poses)
    for fault in _faults(starts):
        raise InputError(f"{path}: {fault}")
    return starts


def _faults(starts: Floats) -> Iterator[str]:
    for number, pose in enumerate(starts, 1):
        for name, value, bound in zip(("x", "y", "yaw"), pose, STATE_BOUND, strict=True):
            if abs(value) > bound:
                yield f"pose {number} has {name} = {value:g}; keep it within +-{bound:.4g}"
        for x, y, radius in OBSTACLES:
            if math.dist(pose[:2], (x, y)) < radius:
                yield (
                    f"pose {number} is in the obstacle at ({x:g}, {y:g}); "
                    f"keep it {radius:g} m from there"
                )
    for one, other in itertools.combinations(range(len(starts)), 2):
        if math.dist(starts[one, :2], starts[other, :2]) < PAIR_DISTANCE:
            yield f"poses {one + 1} and {other + 1} overlap; keep them {PAIR_DISTANCE} m apart"


def restored_inputs(problem: MpcProblem, guess: Floats) -> Floats:
    """Find feasible inputs where the guess is not: a car that is not headed along x drifts."""
    point = restore(
        _Condensed(problem, len(guess)), guess, time.perf_counter() + _RESTORATION_SECONDS
    ).point
    if not point.feasible:
        raise InputError(
            "--starts: no feasible inputs were found for these poses; leave more room round each "
            "car, or head it closer to yaw 0, in which it can hold station"
        )
    return point.x


class _Condensed:
    """An MPC with its derivatives in the inputs alone, as restoration needs them."""

    def __init__(self, problem: MpcProblem, size: int) -> None:
        self._problem = problem
        self.curved, self.units = problem.curved.copy(), np.ones(size)
        self.curved[2 * len(self.units) :] = True  # `clip` keeps only the input limits

    def clip(self, x: Floats) -> Floats:
        return self._problem.clip(x)

    def evaluate(self, x: Floats) -> Point:
        return self._problem.evaluate(x)

    def linearize(self, point: Point) -> Model:
        model = self._problem.linearize(point)
        basis = model.euclidean_basis()
        jacobian = SparseRows.of(basis.condensed(model.jacobian))
        return Model(point, whiten(basis, model.gradient), jacobian)
