"""Feasible points to start from, built backwards from the last stage.

Each stage must make batches more slowly than the next. Making every stage as fast as that allows
leaves the most room for those before it, so if this fails, nothing succeeds.
"""

from dataclasses import replace

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.analytic.search.buffers import CLEARANCE, sizes_that_fit
from lotsim.analytic.search.outcome import Infeasible
from lotsim.analytic.search.problem import Point, Problem, choose, stack
from lotsim.plant import Integers, Matrix, Plant

# Ratios of one stage's batch rate to the one before. Waits explode as the ratio nears 1.
HEADROOMS = (1.002, 1.02, 1.1, 1.3, 2.0)


def feasible_starts(plant: Plant, problem: Problem, given: Point, uniform: bool) -> Point:
    """A stack of feasible points: the given policy, mended if need be, and two from the bounds."""
    size = given.size
    if uniform:
        size = np.broadcast_to(np.round(size.mean(axis=1, keepdims=True)), size.shape)
    wanted = problem.clip(size, given.drift_investment)
    middle = problem.clip(
        np.floor(np.sqrt(problem.size_low * problem.size_high)),
        np.sqrt(problem.drift_low * problem.drift_high),
    )
    targets = [
        wanted,
        Point(problem.size_low, middle.drift_investment),
        Point(middle.size, problem.drift_high),
    ]
    starts = [_mended(problem, target, uniform) for target in targets]
    starts[0] = choose(np.isfinite(problem.cost(wanted)), wanted, starts[0])

    fallback = problem.cheapest(stack(starts))
    for i in np.flatnonzero(np.isinf(problem.cost(fallback))).tolist():
        fallback.size[i], fallback.drift_investment[i] = _last_resort(plant, problem, i, uniform)
    return stack([choose(np.isfinite(problem.cost(start)), start, fallback) for start in starts])


def fastest_point(problem: Problem) -> Point:
    """The smallest batches and the highest rates that meet the rate conditions, if any do."""
    wanted = Point(problem.size_low, problem.drift_high)
    return _slow_down(problem, wanted, problem.drift_low, headroom=np.ones(1))


def _mended(problem: Problem, target: Point, uniform: bool) -> Point:
    """The cheapest of several ways to slow the early stages of `target`. It may be infeasible."""
    if uniform:
        problem = replace(problem, size_high=target.size)
    copies = stack([target] * len(HEADROOMS))
    headroom = np.array(HEADROOMS)[:, None]
    return problem.cheapest(_slow_down(problem, copies, target.drift_investment, headroom))


def _slow_down(problem: Problem, wanted: Point, sized_for: Matrix, headroom: Matrix) -> Point:
    """Make each stage slower than the next by `headroom`: by a larger Q, then by a smaller V.

    Q is chosen as if V were `sized_for`.
    """
    size, investment = wanted.size.copy(), wanted.drift_investment.copy()
    limit = np.full(size.shape[:-1], np.inf)
    for j in reversed(range(size.shape[-1])):
        stage = problem.at(np.s_[:, j])
        needed = _smallest_size_slower_than(stage, sized_for[:, j], limit)
        size[..., j] = np.clip(needed, size[..., j], stage.size_high)
        slow_enough = paper.keeps_up(stage.rate(size[..., j], investment[..., j]), limit)
        lowered = stage.investment_for_rate(size[..., j], limit / CLEARANCE)
        investment[..., j] = np.where(slow_enough, investment[..., j], lowered)
        limit = stage.rate(size[..., j], investment[..., j]) / headroom
    return Point(size, investment)


def _smallest_size_slower_than(stage: Problem, investment: Matrix, limit: Matrix) -> Matrix:
    size = np.floor(stage.rate(1, investment) / limit) + 1
    return size + ~paper.keeps_up(stage.rate(size, investment), limit)


def _last_resort(plant: Plant, problem: Problem, product: int, uniform: bool) -> Point:
    """A feasible point for one product, however dear, or the proof that there is none."""
    chain = problem.at(np.s_[product : product + 1])
    if uniform:  # A common size cancels out of the rate conditions, so any one will do.
        chain = replace(chain, size_high=chain.size_low)
    point = fastest_point(chain)
    _check_rates(plant, chain.step[0], chain.rate(*point)[0], uniform)
    if np.isinf(chain.cost(point)[0]):
        size = sizes_that_fit(plant, chain.at(0))[None]
        point = fastest_point(replace(chain, size_low=size, size_high=size))
        _check_rates(plant, chain.step[0], chain.rate(*point)[0], uniform)
    return point.at(0)


def _check_rates(plant: Plant, steps: Integers, rates: Matrix, uniform: bool) -> None:
    for j in np.flatnonzero(~paper.keeps_up(rates[:-1], rates[1:]))[::-1].tolist():
        before = plant.stages[plant.steps.stage[steps[j]]]
        kind = "policy with a uniform batch size" if uniform else "policy"
        raise Infeasible(
            f"No {kind} within the bounds is feasible for {plant.place_of(steps[j + 1])}: its "
            f"batch rate must be above that of {before}, but at best it is "
            f"{rates[j + 1]:.4g} a year against {rates[j]:.4g}."
        )
