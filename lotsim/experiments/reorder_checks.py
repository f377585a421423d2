"""Checking the reorder points of the textbook's rules, and of formulas, against a simulation.

A product's own reorder point does not affect its releases, so its simulated curve gives the outcome
of any reorder point without another run.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lotsim.analytic.stock.rules import RULES
from lotsim.model.plant import Plant, Policy
from lotsim.model.stocks import customer_order_sizes
from lotsim.results.formula import Evaluation
from lotsim.results.reorder_points import ReorderCheck, misses
from lotsim.results.simulation import Simulation
from lotsim.results.stock_curve import StockCurve

# Each rule's name among the formulas. No function can have such a name.
RULE_NAMES = {f"{name} rule": rule for name, rule in RULES.items()}
Curves = Mapping[int, StockCurve]  # by product number


def curves_to_check(seen: Simulation) -> Curves:
    """Return the curves of the products that are made to stock and have a target fill rate."""
    if not (seen.settled and (found := seen.performance)):
        return {}
    return {
        k: curve for k, curve in enumerate(found.stock_curve) if curve and found.fill_rate_target[k]
    }


def check_rules(plant: Plant, policy: Policy, seen: Simulation) -> list[ReorderCheck]:
    """Check each rule. It is given the simulated lead times, so any error is the rule's own."""
    if not (seen.performance and (curves := curves_to_check(seen))):
        return []
    times = seen.performance.working_lead_time, seen.performance.working_lead_time_sd
    mean, sd = np.array(times, dtype=float)
    checks = []
    for name, rule in RULE_NAMES.items():
        points = rule.reorder_points(plant, policy, mean, sd, plant.fill_rate)
        checks += _check(name, points.tolist(), plant, policy, curves)
    return checks


def check(said: Evaluation, plant: Plant, curves: Curves) -> list[ReorderCheck]:
    """Check the reorder points that a formula predicts, if any."""
    return _check(said.model, said.reorder_point, plant, said.policy, curves)


def _check(
    model: str, points: Sequence[float | None] | None, plant: Plant, policy: Policy, curves: Curves
) -> list[ReorderCheck]:
    """Check reorder points by product. A product without one, or without a curve, is left out."""
    checks, order_sizes = [], customer_order_sizes(plant)
    for k, curve in curves.items():
        if not points or (point := points[k]) is None or math.isnan(point):
            continue
        target = plant.fill_rate[k]
        point, least = math.ceil(point), math.ceil(curve.reorder_point_for(target))
        attained = curve.at(point)
        checks.append(
            ReorderCheck(
                model=model,
                product=plant.products[k],
                target=target,
                reorder_point=point,
                fill_rate=attained.fill_rate,
                stock=attained.stock,
                least_reorder_point=least,
                least_stock=curve.at(least).stock,
                order_size=order_sizes[k],
                lot_size=policy.batch_size[k][0] * plant.yields[k],
                misses=misses(attained.fill_rate, target),
            )
        )
    return checks
