"""From a plant and the user's bounds to a search problem, checking each stage on its own."""

from typing import get_args

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.analytic.search.investments import investment_for_drift_rate, least_investment
from lotsim.analytic.search.outcome import Infeasible, Vary
from lotsim.analytic.search.problem import Problem
from lotsim.plant import Bounds, Matrix, Plant, Policy, largest_batches

# The search keeps α/β below this, where batches already take a billion times their running time.
HIGHEST_DRIFT_RATIO = 1 - 1e-9


def pose(plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool) -> Problem:
    """The problem to search, or `Infeasible` if some stage allows no choice at all."""
    if vary not in get_args(Vary):
        raise ValueError(f"vary must be 'batches' or 'all', not {vary!r}")
    low, high = (bounds.low, bounds.high) if vary == "all" else (start, start)
    _check_investments(plant, high, "its upper bound" if vary == "all" else "the given value")
    size_low, size_high = _size_limits(plant, bounds, uniform)
    drift_low, drift_high = _drift_limits(plant, low.drift_investment, high.drift_investment)
    demand = np.repeat(plant.demand[:, None], len(plant.stages), axis=1)
    return Problem(
        demand=demand,
        unit_time=plant.unit_time,
        machines_allotted=plant.share * plant.machines,
        setup_constant=plant.setup_constant,
        setup_elasticity=plant.setup_elasticity,
        drift_constant=plant.drift_constant,
        drift_elasticity=plant.drift_elasticity,
        repair_rate=plant.repair_rate,
        stop_price=demand * plant.value_during * plant.holding_rate,
        wait_price=demand * plant.value_before * plant.holding_rate,
        control_price=demand * plant.unit_time * plant.control_cost_rate / plant.repair_rate,
        buffer_capacity=plant.buffer_capacity,
        size_low=size_low,
        size_high=size_high,
        setup_low=low.setup_investment,
        setup_high=high.setup_investment,
        drift_low=drift_low,
        drift_high=drift_high,
    )


def _check_investments(plant: Plant, most: Policy, source: str) -> None:
    for name, investment, elasticity in [
        ("setup_investment", most.setup_investment, plant.setup_elasticity),
        ("drift_investment", most.drift_investment, plant.drift_elasticity),
    ]:
        for i, j in np.argwhere((investment == 0) & (elasticity > 0)):
            raise Infeasible(
                f"No policy is feasible for {plant.place(i, j)}: the formula divides by {name}, "
                f"and {source} is 0."
            )
    drifts = paper.drift_rates(plant, most)
    for i, j in np.argwhere(drifts >= plant.repair_rate):
        raise Infeasible(
            f"No policy is feasible for {plant.place(i, j)}: with drift_investment at {source} "
            f"({most.drift_investment[i, j]:g}), the drift rate ({drifts[i, j]:.4g} a year) is "
            f"not below the repair rate ({plant.repair_rate[i, j]:.4g})."
        )


def _drift_limits(plant: Plant, low: Matrix, high: Matrix) -> tuple[Matrix, Matrix]:
    """Keep V high enough for α < β (eq. 20), and at its least where it buys nothing."""
    constant, elasticity = plant.drift_constant, plant.drift_elasticity
    useful = (constant > 0) & (elasticity > 0)
    needed = investment_for_drift_rate(
        HIGHEST_DRIFT_RATIO * plant.repair_rate, constant, elasticity
    )
    low = least_investment(elasticity, low, high)
    return np.where(useful, np.clip(needed, low, high), low), np.where(useful, high, low)


def _size_limits(plant: Plant, bounds: Bounds, uniform: bool) -> tuple[Matrix, Matrix]:
    """The bounds on Q (eq. 21), cut so that a batch fits the buffers on both of its sides."""
    low, high = bounds.low.batch_size.astype(float), bounds.high.batch_size.astype(float)
    room = plant.rows(largest_batches(plant))
    for i, j in np.argwhere(low > room):
        raise Infeasible(
            f"No policy is feasible for {plant.place(i, j)}: its smallest batch ({low[i, j]:.0f}) "
            f"does not fit the buffer_capacity beside it ({room[i, j]:.0f})."
        )
    high = np.minimum(high, room)
    if not uniform:
        return low, high

    for i in np.flatnonzero(low.max(axis=1) > high.min(axis=1)):
        raise Infeasible(
            f"No uniform batch size is feasible: {plant.place(int(i), int(low[i].argmax()))} needs "
            f"at least {low[i].max():.0f}, but {plant.stages[high[i].argmin()]} allows at most "
            f"{high[i].min():.0f}."
        )
    every_stage = np.ones_like(low)
    return low.max(axis=1)[:, None] * every_stage, high.min(axis=1)[:, None] * every_stage
