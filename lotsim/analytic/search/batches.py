"""The exact whole-unit batch sizes for given drift investments."""

import math
from dataclasses import replace

import numpy as np

from lotsim.analytic.search import convex, windows
from lotsim.analytic.search.descent import relaxed_optimum, whole_optimum_near
from lotsim.analytic.search.monge import can_deadlock, cheapest_chain
from lotsim.analytic.search.problem import Point, Problem, stack
from lotsim.plant import Matrix

# Windows this narrow are quicker to search than to narrow further.
NARROW_WINDOW = 2_000
NARROWING_ROUNDS = 30
# Beyond these a window is sampled, and the result is no longer exact.
MOST_SIZES = 250_000
MOST_SIZES_AT_TIGHT_BUFFER = 2_500


def best_sizes(problem: Problem, feasible: Point) -> tuple[Point, bool]:
    """The best Q at the V of a feasible point, and whether it is proved to be the best."""
    investment = feasible.drift_investment
    problem = replace(problem, drift_low=investment, drift_high=investment)
    problem, known = _narrowed(problem, feasible)
    strides = _strides(problem)
    size = known.size.copy()
    for i in range(len(size)):
        chain = problem.at(i)
        best = cheapest_chain(chain, _options(chain, strides[i]))
        if best is not None:
            size[i] = best.size
    best = problem.cheapest(stack([known, Point(size, investment)]))
    return best, bool((strides == 1).all())


def best_uniform_sizes(problem: Problem, feasible: Point) -> Point:
    """The best single Q for each product at the V of a feasible point. The cost is convex in it."""

    def point(size: Matrix) -> Point:
        return problem.clip(size[..., None], feasible.drift_investment)

    limits = problem.size_low[:, 0], problem.size_high[:, 0]
    best = point(convex.minimiser(lambda size: problem.cost(point(size)), *limits))
    return problem.cheapest(stack([feasible, best]))


def _narrowed(problem: Problem, feasible: Point) -> tuple[Problem, Point]:
    """The problem with windows that hold a global optimum, and a good feasible point."""
    problem = windows.within_rate_conditions(problem)
    largest = Point(problem.size_high, problem.drift_low)  # the optimum if stock costs nothing
    known = problem.cheapest(stack([feasible, largest]))
    relaxed = relaxed_optimum(problem, known)
    known = whole_optimum_near(problem, relaxed, known)
    problem = windows.within_lower_bound(problem, relaxed, known)
    for _ in range(NARROWING_ROUNDS):
        if (problem.size_high - problem.size_low).max() <= NARROW_WINDOW:
            break
        problem = windows.within_best_replies(problem)
    return problem, known


def _strides(problem: Problem) -> Matrix:
    """For each product, 1 if its windows can be searched in full, or else the spacing to sample."""
    high = problem.size_high
    tight = can_deadlock(high[:, :-1], high[:, 1:], problem.buffer_capacity[:, 1:])
    beside_tight = np.pad(tight, ((0, 0), (1, 0))) | np.pad(tight, ((0, 0), (0, 1)))
    most = np.where(beside_tight, MOST_SIZES_AT_TIGHT_BUFFER, MOST_SIZES)
    return np.ceil((high - problem.size_low + 1) / most).max(axis=1)


def _options(chain: Problem, stride: float) -> list[Point]:
    """The multiples of `stride` in each window. A common divisor helps batches to fit buffers."""
    options = []
    for low, high, investment in zip(chain.size_low, chain.size_high, chain.drift_low, strict=True):
        multiples = np.arange(math.floor(low / stride), math.ceil(high / stride) + 1) * stride
        sizes = np.clip(multiples, low, high)
        options.append(Point(sizes, np.full_like(sizes, investment)))
    return options
