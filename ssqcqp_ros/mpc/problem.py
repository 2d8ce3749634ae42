"""Costs and constraints on a track, as a problem in the inputs alone."""

from typing import NamedTuple

import numpy as np
from numba import literal_unroll

from ssqcqp_ros.arrays import Floats, Indices, Mask
from ssqcqp_ros.compiled import by_reference, compilable, lean_kernel
from ssqcqp_ros.mpc.costs.intrusion import add_intrusion_derivatives, give_way, intrusion
from ssqcqp_ros.mpc.riccati import StagedHessian
from ssqcqp_ros.mpc.terms import Constraints, Cost, Curvature, Pattern, Plant, even_pattern
from ssqcqp_ros.mpc.track import CONTROLS, FIELDS
from ssqcqp_ros.solver.problem import Model, Point
from ssqcqp_ros.solver.sparse import INDEX, SparseRows


class MpcProblem(NamedTuple):
    """The variables are the inputs (vehicles, steps, n), flattened. `assemble` makes one."""

    plant: Plant
    origins: Floats  # sample 0 of the track
    costs: tuple[Cost, ...]
    families: tuple[Constraints, ...]
    firsts: Indices  # each family's first row, and then the number of rows
    starts: Indices  # these four are the `Pattern` of all rows
    columns: Indices
    curved: Mask
    per_metre: Floats
    allowances: Floats  # by which each row is relaxed
    penalties: Floats  # on the square of what each has above zero

    @compilable
    def relax(self, x: Floats, slack: float, penalty: float) -> None:
        """Make x feasible: each wanted gap gives way to what x leaves of it, less `slack` metres.

        No iterate is then further inside any gap than that, and `penalty` for each square metre of
        intrusion drives it back out.
        """
        values = self._measure(self.track(x), np.empty(0))
        give_way(values, self.per_metre, slack, penalty, self.allowances, self.penalties)

    @compilable
    def track(self, x: Floats) -> Floats:
        """Return the track that the inputs lead to."""
        return self.plant.roll_out(self.origins, x)

    @compilable
    def clip(self, x: Floats) -> Floats:
        return self.plant.clip(self.origins, x)

    @compilable
    def evaluate(self, x: Floats) -> Point:
        track, costs = self.track(x), self.costs
        values = self._measure(track, np.empty(0))
        cost = intrusion(values, self.penalties)
        for term in literal_unroll(costs):
            cost += term.value(track)
        return Point(x, cost, values - self.allowances)

    @compilable
    def linearize(self, point: Point) -> Model:
        track, costs = self.track(point.x), self.costs
        jacobian = SparseRows(self.starts, self.columns, np.empty(len(self.columns)))
        values, (vehicles, samples, _) = self._measure(track, jacobian.values), track.shape
        gradient, changes = np.zeros(track.shape), np.zeros((vehicles, samples, CONTROLS))
        curvature = Curvature(np.zeros((vehicles, samples, FIELDS, FIELDS)), changes)
        for term in literal_unroll(costs):
            term.add_derivatives(track, gradient, curvature)
        flat = gradient.ravel(), curvature.samples.ravel()
        add_intrusion_derivatives(values, self.penalties, jacobian, *flat)
        hessian = StagedHessian(self.plant.sensitivities(track), curvature, self.plant.fields())
        return Model(point, gradient.ravel(), jacobian, hessian)

    @compilable
    def _measure(self, track: Floats, slopes: Floats) -> Floats:
        families, firsts, starts = self.families, self.firsts, self.starts
        values, index = np.empty(firsts[-1]), 0
        for family in literal_unroll(families):
            first, end, index = firsts[index], firsts[index + 1], index + 1
            if first < end:
                family.measure(track, values[first:end], slopes[starts[first] : starts[end]])
        return values


@compilable
def assemble(
    plant: Plant,
    origins: Floats,
    steps: int,
    costs: tuple[Cost, ...],
    families: tuple[Constraints, ...],
) -> MpcProblem:
    """The families must hold the plant's limits too."""
    patterns = [even_pattern(0, 0, False, 0.0)]
    for family in literal_unroll(families):
        patterns.append(family.pattern(len(origins), steps + 1))
    firsts, rows, entries = np.empty(len(patterns), np.int64), 0, 0
    for index, pattern in enumerate(patterns):
        rows, entries = rows + len(pattern.curved), entries + int(pattern.starts[-1])
        firsts[index] = rows
    columns, curved = np.empty(entries, INDEX), np.empty(rows, np.bool_)
    whole = Pattern(np.zeros(rows + 1, INDEX), columns, curved, np.empty(rows))
    for index in range(1, len(patterns)):
        _copy_in(patterns[index], whole, firsts[index - 1])
    problem = MpcProblem(
        plant,
        origins,
        costs,
        families,
        firsts,
        whole.starts,
        whole.columns,
        whole.curved,
        whole.per_metre,
        np.zeros(rows),
        np.zeros(rows),
    )
    return by_reference(problem)


@lean_kernel
def _copy_in(part: Pattern, whole: Pattern, first: int) -> None:
    begin = whole.starts[first]
    starts, curved, per_metre = whole.starts[first:], whole.curved[first:], whole.per_metre[first:]
    for row in range(len(part.curved)):
        starts[row + 1] = begin + part.starts[row + 1]
        curved[row], per_metre[row] = part.curved[row], part.per_metre[row]
    for entry in range(part.starts[-1]):
        whole.columns[begin + entry] = part.columns[entry]
