"""Dynamic programming along the stages, for all products at once, over a few options each."""

import numpy as np

from lotsim.analytic.search.problem import Point, Problem, deadlocks, waiting_cost
from lotsim.plant import Matrix

PARTS = 24  # a number with many divisors, so that its fractions often nest


def cheapest_path(problem: Problem, options: Point) -> Point:
    """The best way to pick one of a stack of options at each stage (Bellman's recursion).

    Time and memory grow with the square of the stack. A product that has no feasible path gets
    an infeasible one.
    """
    size, investment = np.broadcast_arrays(*options)
    costs, rates = problem.stage_costs(Point(size, investment))
    _, products, stages = size.shape
    so_far, predecessors = costs[..., 0], []
    for j in range(1, stages):
        links = waiting_cost(problem.wait_price[:, j], rates[:, None, :, j - 1], rates[..., j])
        capacity = problem.buffer_capacity[:, j]
        if np.isfinite(capacity).any():
            links[deadlocks(size[:, None, :, j - 1], size[..., j], capacity)] = np.inf
        totals = so_far[:, None] + links
        predecessors.append(totals.argmin(axis=0))
        so_far = totals.min(axis=0) + costs[..., j]

    product = np.arange(products)
    path = [so_far.argmin(axis=0)]
    for predecessor in reversed(predecessors):
        path.insert(0, predecessor[path[0], product])
    return Point(size, investment).at((np.column_stack(path), product[:, None], np.arange(stages)))


def round_sizes(problem: Problem, point: Point) -> Point:
    """The cheapest whole sizes near a fractional point. They may be infeasible.

    Unrelated sizes need nearly their sum in a buffer, and nested ones only the larger. So with
    finite buffers, simple fractions of a product's largest size are offered too.
    """
    sizes: Matrix = np.floor(point.size) + np.arange(-1.0, 3.0)[:, None, None]
    if np.isfinite(problem.buffer_capacity[:, 1:]).any():
        part = np.floor(point.size.max(axis=1, keepdims=True) / PARTS) * np.ones_like(point.size)
        sizes = np.concatenate([sizes, part * np.arange(1, PARTS + 1)[:, None, None]])
    return cheapest_path(problem, problem.clip(sizes, point.drift_investment))
