"""Local descent that moves all of a product's stages together.

Neighbouring stages hold each other's rates in a narrow valley, which moves of one variable follow
only slowly. Here each stage offers a few nearby options and dynamic programming combines them.
"""

import numpy as np

from lotsim.analytic.search.paths import cheapest_path, round_sizes
from lotsim.analytic.search.problem import Point, Problem, choose, stack
from lotsim.plant import Matrix

# Steps are relative to a variable's value.
LONGEST_STEP = 2**-1
SHORTEST_STEP = 2**-24
LEAST_GAIN = 1e-13
MAX_ROUNDS = 150


def relaxed_optimum(problem: Problem, start: Point) -> Point:
    """A local optimum with fractional sizes and unlimited buffers; global if V is fixed."""
    return _descend(problem.without_buffers(), start, whole=False)


def whole_optimum_near(problem: Problem, relaxed: Point, feasible: Point) -> Point:
    """A local optimum in whole units, from the rounded `relaxed` or else from `feasible`."""
    start = problem.cheapest(stack([feasible, round_sizes(problem, relaxed)]))
    return _descend(problem, start, whole=True)


def _descend(problem: Problem, start: Point, whole: bool) -> Point:
    best = Point(start.size.copy(), start.drift_investment.copy())
    costs = problem.cost(best)
    steps = np.full(len(costs), LONGEST_STEP)
    running = np.arange(len(costs))
    for _ in range(MAX_ROUNDS):
        if not running.size:
            break
        part, here = problem.rows(running), best.at(running)
        found = cheapest_path(part, _neighbours(part, here, steps[running, None], whole))
        found_costs = part.cost(found)
        better = found_costs < costs[running] * (1 - LEAST_GAIN)
        best.size[running], best.drift_investment[running] = choose(better, found, here)
        costs[running[better]] = found_costs[better]
        steps[running] = np.minimum(steps[running] * np.where(better, 1.25, 0.25), LONGEST_STEP)
        running = running[steps[running] >= SHORTEST_STEP]
    return best


def _neighbours(problem: Problem, point: Point, step: Matrix, whole: bool) -> Point:
    """A stack of options around `point`, which is among them."""
    offsets = [0.0, -0.3, 0.3, -1.0, 1.0] if problem.drift_is_fixed else [0.0, -1.0, 1.0]
    moves = np.array(offsets)[:, None, None]
    if whole:
        sizes = point.size + np.sign(moves) * np.ceil(np.abs(moves) * step * point.size)
    else:
        sizes = point.size * np.exp(moves * step)
    resized = problem.clip(sizes, point.drift_investment)
    if problem.drift_is_fixed:
        return resized

    # A new size is offered with the same V, and with the V that keeps the stage's rate as it is.
    same_rate = problem.investment_for_rate(resized.size[1:], problem.rate(*point))
    sizes = np.concatenate([resized.size, resized.size[1:]])
    investments = np.concatenate([np.broadcast_to(point[1], resized.size.shape), same_rate])
    return problem.clip(
        np.concatenate([sizes] * len(moves)),
        np.concatenate([investments * np.exp(move * step) for move in moves]),
    )
