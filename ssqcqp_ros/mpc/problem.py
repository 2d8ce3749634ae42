"""Costs and constraints on a track, as a problem in the inputs alone."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ssqcqp_ros.arrays import Floats
from ssqcqp_ros.mpc.costs.intrusion import add_intrusion_derivatives, intrusion
from ssqcqp_ros.mpc.riccati import riccati_basis
from ssqcqp_ros.mpc.terms import Constraints, Cost, Curvature, Plant
from ssqcqp_ros.mpc.track import CONTROLS, FIELDS
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.sparse import INDEX, SparseRows


class MpcProblem:
    """The variables are the inputs (vehicles, steps, n), flattened.

    `origins` is sample 0 of the track. The rows are those of the plant, then of each family.
    """

    def __init__(
        self,
        plant: Plant,
        origins: Floats,
        costs: Sequence[Cost],
        constraints: Sequence[Constraints],
    ) -> None:
        self.plant, self.origins, self._costs = plant, origins, costs
        self._shape = plant.shape
        self._families: list[Constraints] = [*plant.rows(), *constraints]
        patterns = [family.pattern for family in self._families]
        widths = np.concatenate([[0], *(pattern.widths for pattern in patterns)])
        self._starts = np.cumsum(widths).astype(INDEX)
        self._columns = np.concatenate([pattern.columns for pattern in patterns])
        self._per_metre = np.concatenate([pattern.per_metre for pattern in patterns])
        self._allowances = np.zeros(len(self._per_metre))
        self._penalties = np.zeros(len(self._per_metre))
        self.curved = np.concatenate([np.full(len(p.widths), p.curved) for p in patterns])

    def relax(self, x: Floats, slack: float, penalty: float) -> None:
        """Make x feasible: each wanted gap gives way to what x leaves of it, less `slack` metres.

        No iterate is then further inside any gap than that, and `penalty` for each square metre of
        intrusion drives it back out.
        """
        soft = self._per_metre > 0
        given = self._values(self.track(x))[soft] + slack * self._per_metre[soft]
        self._allowances[soft] = np.maximum(given, 0.0)
        self._penalties[soft] = penalty / self._per_metre[soft] ** 2

    def track(self, x: Floats) -> Floats:
        """Return the track that the inputs lead to."""
        return self.plant.roll_out(self.origins, x.reshape(self._shape))

    def clip(self, x: Floats) -> Floats:
        return self.plant.clip(self.origins, x.reshape(self._shape)).ravel()

    def evaluate(self, x: Floats) -> Point:
        track = self.track(x)
        values = self._values(track)
        cost = sum(term.value(track) for term in self._costs) + intrusion(values, self._penalties)
        return Point(x, cost, values - self._allowances)

    def linearize(self, point: Point) -> Model:
        track = self.track(point.x)
        slopes = np.concatenate([family.slopes(track) for family in self._families])
        jacobian = SparseRows(self._starts, self._columns, slopes)
        gradient = np.zeros(track.shape)
        curvature = Curvature(
            np.zeros((*track.shape, FIELDS)), np.zeros((*track.shape[:2], CONTROLS))
        )
        for term in self._costs:
            term.add_derivatives(track, gradient, curvature)
        values, flat = point.constraints + self._allowances, curvature.samples.reshape(-1, FIELDS)
        add_intrusion_derivatives(values, self._penalties, jacobian, gradient.ravel(), flat)
        dynamics = self.plant.sensitivities(track)
        metric = partial(riccati_basis, dynamics, curvature, self.plant.inputs)
        return Model(point, gradient.ravel(), jacobian, metric)

    def _values(self, track: Floats) -> Floats:
        return np.concatenate([family.values(track) for family in self._families])
