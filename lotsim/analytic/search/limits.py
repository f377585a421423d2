"""From a plant and the user's bounds to a search problem, checking each stage on its own."""

from collections.abc import Callable
from typing import get_args

import numpy as np

from lotsim.analytic.search.investments import investment_for_drift_rate, least_investment
from lotsim.analytic.search.outcome import Infeasible, Optimum, Vary
from lotsim.analytic.search.problem import Point, Problem
from lotsim.analytic.search.starts import feasible_starts
from lotsim.analytic.shop import drift_rate
from lotsim.plant import Bounds, Decisions, Matrix, Plant, Policy, Vector, largest_batches

# The search keeps α/β below this, where batches already take a billion times their running time.
HIGHEST_DRIFT_RATIO = 1 - 1e-9


Solver = Callable[[Problem, Point], tuple[Point, bool]]


def solve_by_routes(
    plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool, solver: Solver
) -> Optimum:
    """Search each group of equally long routes from feasible starts. Idle products stay as given.

    The solver returns its best point, and whether that is proved to be the optimum.
    """
    whole, steps = pose(plant, start, bounds, vary, uniform), plant.steps
    size, setup, drift = (values.astype(float) for values in start.steps)
    lengths, exact = np.array(plant.lengths)[steps.product], True
    for length in np.unique(lengths[steps.active]).tolist():
        group = np.flatnonzero(steps.active & (lengths == length)).reshape(-1, length)
        problem = whole.at(group)
        starts = feasible_starts(plant, problem, Point(size[group], drift[group]), uniform)
        best, proved = solver(problem, starts)
        size[group], drift[group] = best
        setup[group], exact = problem.setup_investment(best.size), exact and proved
    return Optimum(plant.policy(size, setup, drift), exact)


def pose(plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool) -> Problem:
    """The problem with a value per step, or `Infeasible` if some step allows no choice at all."""
    if vary not in get_args(Vary):
        raise ValueError(f"vary must be 'batches' or 'all', not {vary!r}")
    low, high = (bounds.low.steps, bounds.high.steps) if vary == "all" else (start.steps,) * 2
    _check_investments(plant, high, "its upper bound" if vary == "all" else "the given value")
    size_low, size_high = size_limits(plant, bounds, uniform)
    drift_low, drift_high = _drift_limits(plant, low.drift_investment, high.drift_investment)
    steps = plant.steps
    return Problem(
        step=np.arange(len(steps)),
        demand=steps.flow,
        unit_time=steps.run_time,
        machines_allotted=steps.share * plant.machines[steps.stage],
        setup_constant=steps.setup_constant,
        setup_elasticity=steps.setup_elasticity,
        drift_constant=steps.drift_constant,
        drift_elasticity=steps.drift_elasticity,
        repair_rate=steps.repair_rate,
        stop_price=steps.flow * steps.value_during * plant.holding_rate,
        wait_price=steps.flow * steps.value_before * plant.holding_rate,
        control_price=steps.flow * steps.run_time * plant.control_cost_rate / steps.repair_rate,
        buffer_capacity=steps.buffer_capacity,
        size_low=size_low,
        size_high=size_high,
        setup_low=low.setup_investment,
        setup_high=high.setup_investment,
        drift_low=drift_low,
        drift_high=drift_high,
    )


def _check_investments(plant: Plant, most: Decisions, source: str) -> None:
    steps = plant.steps
    for name, investment, elasticity in [
        ("setup_investment", most.setup_investment, steps.setup_elasticity),
        ("drift_investment", most.drift_investment, steps.drift_elasticity),
    ]:
        for k in np.flatnonzero((investment == 0) & (elasticity > 0)):
            raise Infeasible(
                f"No policy is feasible for {plant.place_of(k)}: the formula divides by {name}, "
                f"and {source} is 0."
            )
    drifts = drift_rate(steps.drift_constant, most.drift_investment, steps.drift_elasticity)
    for k in np.flatnonzero((drifts >= steps.repair_rate) & steps.active):
        raise Infeasible(
            f"No policy is feasible for {plant.place_of(k)}: with drift_investment at {source} "
            f"({most.drift_investment[k]:g}), the drift rate ({drifts[k]:.4g} a year) is "
            f"not below the repair rate ({steps.repair_rate[k]:.4g})."
        )


def _drift_limits(plant: Plant, low: Matrix, high: Matrix) -> tuple[Matrix, Matrix]:
    """Keep V high enough for α < β (eq. 20), and at its least where it buys nothing."""
    constant, elasticity = plant.steps.drift_constant, plant.steps.drift_elasticity
    useful = (constant > 0) & (elasticity > 0)
    needed = investment_for_drift_rate(
        HIGHEST_DRIFT_RATIO * plant.steps.repair_rate, constant, elasticity
    )
    low = least_investment(elasticity, low, high)
    return np.where(useful, np.clip(needed, low, high), low), np.where(useful, high, low)


def size_limits(plant: Plant, bounds: Bounds, uniform: bool) -> tuple[Vector, Vector]:
    """The bounds on Q (eq. 21), cut so that a batch fits the buffers on both of its sides."""
    steps, room = plant.steps, largest_batches(plant)
    low, high = (edge.steps.batch_size.astype(float) for edge in (bounds.low, bounds.high))
    for k in np.flatnonzero((low > room) & steps.active):
        raise Infeasible(
            f"No policy is feasible for {plant.place_of(k)}: its smallest batch ({low[k]:.0f}) "
            f"does not fit the buffer_capacity beside it ({room[k]:.0f})."
        )
    high = np.minimum(high, room)
    # Steps that must share a size share their limits: whole routes, or those that hand over.
    heads = steps.first | ((steps.buffer_capacity > 0) & (not uniform))
    run, starts = heads.cumsum() - 1, np.flatnonzero(heads)
    least, most = np.maximum.reduceat(low, starts)[run], np.minimum.reduceat(high, starts)[run]
    for k in np.flatnonzero((least > most) & (low == least) & steps.active):
        other = np.flatnonzero((run == run[k]) & (high == most))[0]
        raise Infeasible(
            f"No uniform batch size is feasible: {plant.place_of(k)} needs at least "
            f"{low[k]:.0f}, but {plant.stages[steps.stage[other]]} allows at most {most[k]:.0f}."
        )
    return least, most
