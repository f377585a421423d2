"""The global optimum of the paper's cost: exact in Q and U, and the best found in V."""

from functools import partial

from lotsim.analytic.search.batches import best_sizes, best_uniform_sizes
from lotsim.analytic.search.descent import relaxed_optimum, whole_optimum_near
from lotsim.analytic.search.grids import best_on_grid, best_on_uniform_grid
from lotsim.analytic.search.limits import solve_by_routes
from lotsim.analytic.search.outcome import Optimum, Vary
from lotsim.analytic.search.pattern import search_from
from lotsim.analytic.search.problem import Point, Problem, stack
from lotsim.plant import Bounds, Plant, Policy


def global_search(
    plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool = False
) -> Optimum:
    """The cheapest policy by the paper's formula; never dearer than `pattern_search`'s.

    The result is exact if V is fixed or buys nothing, unless the range of sizes that could not be
    ruled out is too wide to search in full. Raises `Infeasible` if no policy is feasible.
    """
    return solve_by_routes(plant, start, bounds, vary, uniform, partial(_solve, uniform))


def _solve(uniform: bool, problem: Problem, starts: Point) -> tuple[Point, bool]:
    if not problem.drift_is_fixed:
        local = search_from(problem, starts, uniform)
        best = _improve_uniform(problem, local) if uniform else _improve(problem, local)
        return best, False
    if uniform:
        best = best_uniform_sizes(problem, problem.cheapest(starts))
        return best, True

    best, exact = best_sizes(problem, problem.cheapest(starts))
    if not exact:
        best = problem.cheapest(stack([best, search_from(problem, starts, uniform)]))
    return best, exact


def _improve(problem: Problem, local: Point) -> Point:
    """Polish a local optimum and the best point of a grid, then settle Q exactly at the best V."""
    polished = [
        whole_optimum_near(problem, relaxed_optimum(problem, point), point)
        for point in (local, best_on_grid(problem, local))
    ]
    best, _ = best_sizes(problem, problem.cheapest(stack(polished)))
    return whole_optimum_near(problem, best, best)


def _improve_uniform(problem: Problem, local: Point) -> Point:
    starts = stack([local, best_on_uniform_grid(problem, local)])
    return best_uniform_sizes(problem, search_from(problem, starts, uniform=True))
