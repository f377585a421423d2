"""Proofs that the best batch sizes lie in narrow windows, for a problem with V fixed.

Each function returns the problem with tighter limits on Q that still hold a global optimum. They
reason about unlimited buffers, so that all but the last also hold for finite ones.
"""

from dataclasses import replace

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.analytic.search import convex
from lotsim.analytic.search.problem import Point, Problem, waiting_cost
from lotsim.analytic.search.starts import fastest_point
from lotsim.plant import Matrix

# Two allowances for floating point, as shares of the sums involved: a size is ruled out only by
# more than the first, and costs within the second of each other are equal.
SAFETY_MARGIN = 1e-13
ROUNDING = 1e-14


def within_rate_conditions(problem: Problem) -> Problem:
    """From the smallest to the largest sizes with which every stage keeps up."""
    high = problem.size_high.copy()
    upstream = problem.rate(high, problem.drift_low)[:, 0]
    for j in range(1, high.shape[1]):
        stage = problem.at(np.s_[:, j])
        size = np.clip(np.floor(stage.rate(1, stage.drift_low) / upstream), 1, high[:, j])
        high[:, j] = size - ~paper.keeps_up(upstream, stage.rate(size, stage.drift_low))
        upstream = stage.rate(high[:, j], stage.drift_low)
    return replace(problem, size_low=fastest_point(problem).size, size_high=high)


def within_lower_bound(problem: Problem, relaxed: Point, known: Point) -> Problem:
    """Rule out every size at which a lower bound on the cost exceeds the cost of `known`.

    Replacing each buffer's cost by a tangent plane, which lies below it, leaves a sum of convex
    functions of one size each. Tangents at any point are valid; at the fractional optimum,
    `relaxed`, the bound is tightest.
    """
    slopes, slope_sizes = _tangent_slopes(problem, relaxed)

    def bound(size: Matrix) -> Matrix:
        return problem.stage_costs(Point(size, problem.drift_low))[0] + slopes * size

    centre = convex.minimiser(bound, problem.size_low, problem.size_high)
    least, known_cost = bound(centre), problem.cost(known)[:, None]
    gap = np.maximum(known_cost - least.sum(axis=1, keepdims=True), 0)
    cancelling = (slope_sizes * np.maximum(centre, known.size)).sum(axis=1, keepdims=True)
    ceiling = least + gap + SAFETY_MARGIN * (known_cost + cancelling)
    low = convex.farthest_within(bound, ceiling, centre, problem.size_low)
    high = convex.farthest_within(bound, ceiling, centre, problem.size_high)

    settled = gap + ROUNDING * cancelling <= ROUNDING * known_cost
    return replace(
        problem,
        size_low=np.where(settled, known.size, np.minimum(low, known.size)),
        size_high=np.where(settled, known.size, np.maximum(high, known.size)),
    )


def _tangent_slopes(problem: Problem, point: Point) -> tuple[Matrix, Matrix]:
    """The slope in each Q of the buffers' cost, and the size of the terms that add up to it.

    With a = 1/λ_j and b = 1/λ_(j+1), eq. 17 is W = b²/(a − b), and for any s it is at least
    (2s + s²)·b − s²·a, with equality at s = b/(a − b). Both a and b are proportional to a Q.
    """
    rates = problem.rate(*point)
    s = rates[:, :-1] / (rates[:, 1:] - rates[:, :-1])
    price = problem.wait_price[:, 1:]
    unit_rates = problem.rate(1, problem.drift_low)
    rising = np.pad(price * (2 * s + s**2), ((0, 0), (1, 0))) / unit_rates
    falling = np.pad(price * s**2, ((0, 0), (0, 1))) / unit_rates
    return rising - falling, rising + falling


def within_best_replies(problem: Problem) -> Problem:
    """Narrow each window to the best sizes against its neighbours' least and greatest.

    By the Monge property a stage's best size never falls when a neighbour's grows. This closes
    windows in which the cost is too flat for the lower bound to rule much out. Products with a
    finite buffer lack the property and are left as they are.
    """
    sizes = convex.spread(problem.size_low, problem.size_high)
    first = _nearly_best(problem, sizes, problem.size_low).argmax(axis=0)
    last = len(sizes) - 1 - _nearly_best(problem, sizes, problem.size_high)[::-1].argmax(axis=0)
    unlimited = np.isinf(problem.buffer_capacity[:, 1:]).all(axis=1, keepdims=True)
    return replace(
        problem,
        size_low=np.where(unlimited, convex.pick(sizes, first - 1), problem.size_low),
        size_high=np.where(unlimited, convex.pick(sizes, last + 1), problem.size_high),
    )


def _nearly_best(problem: Problem, sizes: Matrix, neighbours: Matrix) -> np.ndarray:
    """Mark the cheapest of a stack of sizes at each stage; all of them if none is feasible."""
    costs, rates = problem.stage_costs(Point(sizes, problem.drift_low))
    fixed, price = problem.rate(neighbours, problem.drift_low), problem.wait_price[:, 1:]
    costs[..., 1:] += waiting_cost(price, fixed[:, :-1], rates[..., 1:])
    costs[..., :-1] += waiting_cost(price, rates[..., :-1], fixed[:, 1:])
    return costs <= costs.min(axis=0) * (1 + SAFETY_MARGIN)
