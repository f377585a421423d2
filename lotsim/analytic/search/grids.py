"""A coarse look at every region of batch sizes and drift investments."""

from dataclasses import replace

import numpy as np

from lotsim.analytic.search.monge import cheapest_chain
from lotsim.analytic.search.paths import cheapest_path
from lotsim.analytic.search.problem import Point, Problem, stack
from lotsim.plant import Matrix

GRID_POINTS = 32  # for each of Q and V at a stage
GRID_POINTS_WITH_BUFFERS = 16  # fewer, as every pair of options may have to be tried


def best_on_grid(problem: Problem, known: Point) -> Point:
    """The best combination of grid points of Q and V; `known` for a product that has none."""
    problem = _worth_a_look(problem, known)
    size, investment = known.size.copy(), known.drift_investment.copy()
    for i in range(len(size)):
        chain = problem.at(i)
        buffered = np.isfinite(chain.buffer_capacity[1:]).any()
        sizes, investments = _axes(chain, GRID_POINTS_WITH_BUFFERS if buffered else GRID_POINTS)
        options = [_every_pair(*axes) for axes in zip(sizes.T, investments.T, strict=True)]
        best = cheapest_chain(chain, options)
        if best is not None:
            size[i], investment[i] = best
    return Point(size, investment)


def best_on_uniform_grid(problem: Problem, known: Point) -> Point:
    """As `best_on_grid`, with one Q for each product."""
    sizes, _ = _axes(problem, GRID_POINTS)
    _, investments = _axes(_worth_a_look(problem, known), GRID_POINTS)
    paths = [cheapest_path(problem, Point(size, investments)) for size in sizes]
    best = problem.cheapest(stack(paths))
    unreached = np.isinf(problem.cost(best))
    best.size[unreached], best.drift_investment[unreached] = known.at(unreached)
    return best


def _axes(problem: Problem, count: int) -> tuple[Matrix, Matrix]:
    """Stacks of whole sizes and of investments, in equal ratios across their limits."""
    low, high = (np.where(v > 0, v, 1) for v in (problem.drift_low, problem.drift_high))
    sizes = np.round(np.geomspace(problem.size_low, problem.size_high, count))
    return problem.clip(sizes, np.geomspace(low, high, count))


def _every_pair(sizes: Matrix, investments: Matrix) -> Point:
    return Point(*(axis.ravel() for axis in np.meshgrid(np.unique(sizes), np.unique(investments))))


def _worth_a_look(problem: Problem, known: Point) -> Problem:
    """Spend the grid where a stage alone does not use up all that `known` leaves it to spend."""
    sizes, investments = _axes(problem, GRID_POINTS)
    by_size, by_investment = np.empty_like(sizes), np.full_like(investments, np.inf)
    for k, size in enumerate(sizes):
        costs, _ = problem.stage_costs(Point(size, investments))
        by_size[k], by_investment = costs.min(axis=0), np.minimum(by_investment, costs)
    least = np.minimum(by_size.min(axis=0), problem.stage_costs(known)[0])
    budget = least + (problem.cost(known) - least.sum(axis=1))[:, None]
    size_low, size_high = _span(sizes, by_size <= budget, known.size)
    drift_low, drift_high = _span(investments, by_investment <= budget, known.drift_investment)
    return replace(
        problem, size_low=size_low, size_high=size_high, drift_low=drift_low, drift_high=drift_high
    )


def _span(axis: Matrix, affordable: np.ndarray, known: Matrix) -> tuple[Matrix, Matrix]:
    """The range of `known` and the affordable points, and one more point on each side."""
    least = np.where(affordable, axis, known).min(axis=0)
    most = np.where(affordable, axis, known).max(axis=0)
    least, most = np.minimum(least, known), np.maximum(most, known)
    return (
        np.where(axis < least, axis, axis[0]).max(axis=0),
        np.where(axis > most, axis, axis[-1]).min(axis=0),
    )
