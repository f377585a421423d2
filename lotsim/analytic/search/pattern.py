"""The paper's own method: Hooke and Jeeves' pattern search with a feasibility check."""

from collections.abc import Callable

import numpy as np

from lotsim.analytic.search.hooke_jeeves import hooke_jeeves
from lotsim.analytic.search.limits import solve_by_routes
from lotsim.analytic.search.outcome import Optimum, Vary
from lotsim.analytic.search.paths import round_sizes
from lotsim.analytic.search.pricing import Pricer
from lotsim.analytic.search.problem import Point, Problem, choose, stack
from lotsim.plant import Bounds, Matrix, Plant, Policy

# First and last steps in the logarithm of a variable, so relative to its value.
COARSE_STEPS = 2**-1, 2**-9
FINE_STEPS = 2**-6, 2**-12
MAX_ROUNDS = 200

Scale = Callable[[Matrix], Matrix]


def pattern_search(
    plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool = False
) -> Optimum:
    """A local optimum of the paper's cost, from `start` and two other starts.

    `uniform` keeps one batch size for each product. Raises `Infeasible` if no policy is feasible.
    """

    def solver(problem: Problem, starts: Point) -> tuple[Point, bool]:
        return search_from(problem, starts, uniform), False

    return solve_by_routes(plant, start, bounds, vary, uniform, solver)


def search_from(problem: Problem, starts: Point, uniform: bool) -> Point:
    """Each product's best result from a stack of feasible starts.

    Whole units make the cost's narrow valleys jagged, so the search first runs on fractional
    sizes, then rounds them and finishes in whole units.
    """
    count, products, stages = starts.size.shape
    searches = problem.rows(np.tile(np.arange(products), count))
    begun = Point(*(values.reshape(-1, stages) for values in starts))

    fractional = _search_fractional(searches.without_buffers(), begun, uniform)
    if uniform:
        rounded = Point(np.round(fractional.size), fractional.drift_investment)
    else:
        rounded = round_sizes(searches, fractional)
    survived = searches.cost(rounded) <= searches.cost(begun)
    resumed = choose(survived, rounded, begun)
    # A search that rounding sent back to its start has far to go, and needs long steps again.
    reach = np.where(survived, FINE_STEPS[0], COARSE_STEPS[0])[:, None]
    whole = _search_whole(searches, resumed, reach, uniform)

    found = Point(*(values.reshape(starts.size.shape) for values in whole))
    return problem.cheapest(stack([problem.cheapest(starts), problem.cheapest(found)]))


def _search_fractional(problem: Problem, start: Point, uniform: bool) -> Point:
    first, last = (Point(*np.full((2, *start.size.shape), step)) for step in COARSE_STEPS)
    return _search(problem, start, first, last, uniform, (np.log, np.exp))


def _search_whole(problem: Problem, start: Point, reach: Matrix, uniform: bool) -> Point:
    ones = np.ones_like(start.size)
    first = Point(2 ** np.ceil(np.log2(start.size * reach)), ones * reach)
    last = Point(ones, ones * FINE_STEPS[1])
    return _search(problem, start, first, last, uniform, (np.asarray, np.asarray))


def _search(
    problem: Problem,
    start: Point,
    first_step: Point,
    last_step: Point,
    uniform: bool,
    size_scale: tuple[Scale, Scale],
) -> Point:
    """Hooke and Jeeves on Q, mapped to and from its axis by `size_scale`, and on log V."""
    to_axis, from_axis = size_scale
    stages = start.size.shape[1]
    sizes = 1 if uniform else stages
    investments = 0 if problem.drift_is_fixed else stages

    def side_by_side(size: Matrix, investment: Matrix) -> Matrix:
        return np.hstack([size[:, :sizes], investment[:, :investments]])

    def variables(size: Matrix, investment: Matrix) -> Matrix:
        # V is 0 only where it is fixed, and there any finite logarithm will do.
        return side_by_side(to_axis(size), np.log(np.where(investment > 0, investment, 1)))

    pricer = Pricer(problem, sizes, from_axis)
    best, _ = hooke_jeeves(
        pricer,
        variables(*start),
        low=variables(problem.size_low, problem.drift_low),
        high=variables(problem.size_high, problem.drift_high),
        step=side_by_side(*first_step),
        smallest_step=side_by_side(*last_step),
        max_rounds=MAX_ROUNDS,
    )
    return _onto_limits(problem, pricer.point(problem, best))


def _onto_limits(problem: Problem, point: Point) -> Point:
    """Undo the rounding of exp(log V) at a bound, so that 200 is not reported as 199.999…."""
    investment = point.drift_investment
    for limit in problem.drift_low, problem.drift_high:
        investment = np.where(np.abs(investment - limit) <= 1e-14 * limit, limit, investment)
    return Point(point.size, investment)
