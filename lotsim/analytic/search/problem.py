"""The paper's cost as the searches see it: one independent chain of stages for each product.

A problem holds products whose routes are equally long, and a stage here is a step of such a route.
Methods take matrices of products by stages, or stacks of them along further axes in front.
U is not among the variables, as its best value follows from Q.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsim.analytic.formulas import paper
from lotsim.analytic.search.investments import best_setup_investment, investment_for_drift_rate
from lotsim.analytic.shop import drift_rate, setup_cost
from lotsim.plant import Integers, Matrix, Vector, links

Mask = NDArray[np.bool_]


class Point(NamedTuple):
    """Batch sizes Q, which may be fractional on the way, and drift investments V."""

    size: Matrix
    drift_investment: Matrix

    def at(self, index: Any) -> "Point":
        return Point(self.size[index], self.drift_investment[index])


def stack(points: Sequence[Point]) -> Point:
    """Several points as one, along a new first axis."""
    return Point(*(np.stack(values) for values in zip(*points, strict=True)))


def choose(products: Mask, chosen: Point, otherwise: Point) -> Point:
    """The first point for the marked products and the second for the rest."""
    pairs = zip(chosen, otherwise, strict=True)
    return Point(*(np.where(products[..., None], a, b) for a, b in pairs))


@dataclass(frozen=True, eq=False)
class Problem:
    """Data and limits by product and stage. What is not varied has equal limits."""

    step: Integers  # its number in the plant
    demand: Matrix
    unit_time: Matrix
    machines_allotted: Matrix  # x·S
    setup_constant: Matrix
    setup_elasticity: Matrix
    drift_constant: Matrix
    drift_elasticity: Matrix
    repair_rate: Matrix
    stop_price: Matrix  # D·G·H, which eq. 15 multiplies by a batch's time at a standstill
    wait_price: Matrix  # D·C·H, which eq. 18 multiplies by the wait before the stage
    control_price: Matrix  # D·t·y/β, which eq. 8 multiplies by α
    buffer_capacity: Matrix  # before the stage
    size_low: Matrix
    size_high: Matrix
    setup_low: Matrix
    setup_high: Matrix
    drift_low: Matrix  # high enough that α < β
    drift_high: Matrix

    def at(self, index: Any) -> "Problem":
        """The part that a NumPy index selects."""
        return Problem(*[values[index] for values in vars(self).values()])

    def rows(self, products: NDArray[np.int64]) -> "Problem":
        """These products, which may repeat. Quicker than `at`."""
        return Problem(*[values.take(products, axis=0) for values in vars(self).values()])

    def without_buffers(self) -> "Problem":
        """The relaxation in which no buffer can deadlock, and sizes may be fractional."""
        return replace(self, buffer_capacity=np.full_like(self.buffer_capacity, np.inf))

    @property
    def drift_is_fixed(self) -> bool:
        return bool((self.drift_low == self.drift_high).all())

    def clip(self, size: Matrix, drift_investment: Matrix) -> Point:
        """The nearest point within the limits."""
        return Point(
            np.minimum(np.maximum(size, self.size_low), self.size_high),
            np.minimum(np.maximum(drift_investment, self.drift_low), self.drift_high),
        )

    def setup_investment(self, size: Matrix) -> Matrix:
        """The best U for these batch sizes."""
        if (self.setup_low == self.setup_high).all():
            return self.setup_low
        return best_setup_investment(
            self.demand / size,
            self.setup_constant,
            self.setup_elasticity,
            self.setup_low,
            self.setup_high,
        )

    def rate(self, size: Matrix | float, drift_investment: Matrix) -> Matrix:
        """The batch rate λ."""
        drifts = drift_rate(self.drift_constant, drift_investment, self.drift_elasticity)
        return self._rate(size * self.unit_time, drifts)

    def _rate(self, batch_time: Matrix, drifts: Matrix) -> Matrix:
        completion = paper.completion_time(batch_time, drifts, self.repair_rate)
        return paper.batch_rate(self.machines_allotted, completion)

    def investment_for_rate(self, size: Matrix, rate: Matrix) -> Matrix:
        """The V within the limits that brings λ closest to `rate`: eqs. 12 and 16 inverted."""
        drifts = self.repair_rate * (1 - rate * size * self.unit_time / self.machines_allotted)
        investment = investment_for_drift_rate(drifts, self.drift_constant, self.drift_elasticity)
        return np.clip(investment, self.drift_low, self.drift_high)

    def stage_costs(self, point: Point) -> tuple[Matrix, Matrix]:
        """The five terms that depend on one stage only, added up, and the stage's batch rate."""
        size, drift_investment = point
        setup_investment = self.setup_investment(size)
        setup = setup_cost(self.setup_constant, setup_investment, self.setup_elasticity)
        drifts = drift_rate(self.drift_constant, drift_investment, self.drift_elasticity)
        batch_time = size * self.unit_time
        stopped = batch_time * drifts * paper.time_per_drift(drifts, self.repair_rate)
        running_costs = (
            self.demand / size * setup + self.stop_price * stopped + self.control_price * drifts
        )
        return running_costs + setup_investment + drift_investment, self._rate(batch_time, drifts)

    def cost(self, point: Point) -> Vector:
        """Each product's part of Z at a point within the limits; inf where it is infeasible."""
        return self.costs_with_buffers(point).sum(axis=-1)

    def costs_with_buffers(self, point: Point) -> Matrix:
        """The cost of each stage together with the buffer before it."""
        costs, rates = self.stage_costs(point)
        links = waiting_cost(self.wait_price[:, 1:], rates[..., :-1], rates[..., 1:])
        capacity = self.buffer_capacity[:, 1:]
        if np.isfinite(capacity).any():
            links[deadlocks(point.size[..., :-1], point.size[..., 1:], capacity)] = np.inf
        costs[..., 1:] += links
        return costs

    def cheapest(self, points: Point) -> Point:
        """For each product, the best of a stack of points; the first of them in a tie."""
        best = self.cost(points).argmin(axis=0)
        return points.at((best, np.arange(len(best))))


def waiting_cost(price: Matrix, upstream_rate: Matrix, downstream_rate: Matrix) -> Matrix:
    """The cost of the buffer that links two stages (eq. 18); inf if the second cannot keep up."""
    feasible = paper.keeps_up(upstream_rate, downstream_rate)
    wait = paper.buffer_wait(upstream_rate, np.where(feasible, downstream_rate, np.nan))
    return np.where(feasible, price * wait, np.inf)


def deadlocks(upstream_size: Matrix, downstream_size: Matrix, capacity: Matrix) -> Mask:
    """Whether a buffer is too small to turn batches of one whole size into the other."""
    sizes = upstream_size.astype(np.int64), downstream_size.astype(np.int64)
    return ~links(*sizes, capacity)
