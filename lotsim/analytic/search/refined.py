"""Cheap policies under the refined formula.

Forming stock jumps with gcd(Q, Q′), so no search by small steps finds the equal and nested sizes
that avoid it. Instead the formula is made linear around a policy and that model is solved, again
and again in a shrinking window, for as long as the full formula improves.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from lotsim.analytic.formulas.refined.line import evaluate
from lotsim.analytic.search import Infeasible, Optimum, Vary
from lotsim.analytic.search.linear import linearise
from lotsim.plant import DECISIONS, Bounds, Plant, Policy, largest_batches

WIDEST_WINDOW = 4.0  # the factor by which one round may change a decision
NARROWEST_WINDOW = 1.1
MOST_ROUNDS = 30
LEAST_GAIN = 1e-6
ALIKE = 0.08  # relative difference in every decision


def refined_search(
    plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool = False
) -> Optimum:
    """The cheapest policy found under the refined formula. Nothing proves it to be the optimum."""
    found = _descents(plant, start, _narrowed(plant, start, bounds, vary), uniform)
    return Optimum(found[0], exact=False)


def candidates(plant: Plant, start: Policy, bounds: Bounds, vary: Vary) -> list[Policy]:
    """The formula's optimum first, then policies that would be better if the formula errs.

    They suppose stock to be cheaper or dearer than it says, or waiting to be absent or far worse.
    """
    bounds = _narrowed(plant, start, bounds, vary)
    found = _descents(plant, start, bounds, uniform=False)
    model = linearise(plant, found[0])
    doubts = [(0.8, 0.8), (1.25, 1.25), (1.0, 0.0), (1.0, 3.0)]
    if np.isfinite(plant.buffer_capacity).any():  # blocking may call for much smaller batches
        doubts += [(3.0, 3.0), (10.0, 10.0)]
    for stops, waiting in doubts:
        tilted = replace(model, stops=model.stops * stops, size=model.size * waiting)
        found.append(tilted.optimum(bounds, WIDEST_WINDOW, uniform=False))
    distinct: list[Policy] = []
    for policy in found:
        if not any(_alike(policy, other) for other in distinct):
            distinct.append(policy)
    return distinct


def _alike(first: Policy, second: Policy) -> bool:
    """Whether two policies are so close that simulation would take very long to tell them apart."""
    return all(
        np.allclose(getattr(first, name), getattr(second, name), rtol=ALIKE, atol=0)
        for name in DECISIONS
    )


def _narrowed(plant: Plant, start: Policy, bounds: Bounds, vary: Vary) -> Bounds:
    """Bounds closed around the start for what does not vary, and cut to fit the buffers."""
    low, high = bounds.low, bounds.high
    if vary == "batches":
        low, high = (replace(start, batch_size=edge.batch_size) for edge in (low, high))
    most = np.maximum(
        np.minimum(high.batch_size, plant.rows(largest_batches(plant))), low.batch_size
    )
    return Bounds(low, replace(high, batch_size=most))


def _cost(plant: Plant, policy: Policy) -> float:
    costs = evaluate(plant, policy).costs
    return costs.total if costs else math.inf


def _descents(plant: Plant, start: Policy, bounds: Bounds, uniform: bool) -> list[Policy]:
    """The search's result and, even if sizes may differ, the uniform one; the cheapest first."""
    found, failures = [], []
    for same_sizes in sorted({uniform, True}):
        try:
            found.append(_descend(plant, start, bounds, same_sizes))
        except Infeasible as failure:
            failures.append(failure)
    if not found:
        raise failures[0]
    return sorted(found, key=partial(_cost, plant))


def _descend(plant: Plant, start: Policy, bounds: Bounds, uniform: bool) -> Policy:
    policy, window = _first_policy(plant, start, bounds, uniform), WIDEST_WINDOW
    cost, model = _cost(plant, policy), linearise(plant, policy)
    for _ in range(MOST_ROUNDS):
        trial = model.optimum(bounds, window, uniform)
        trial_cost = _cost(plant, trial)
        if trial_cost < cost * (1 - LEAST_GAIN):
            policy, cost, model = trial, trial_cost, linearise(plant, trial)
        elif window > NARROWEST_WINDOW and trial_cost > cost * (1 + LEAST_GAIN):
            window **= 0.5
        else:
            break
    return policy


def _first_policy(plant: Plant, start: Policy, bounds: Bounds, uniform: bool) -> Policy:
    """An allowed policy near the start or, if that overloads a stage, the one with least load.

    That is the upper bounds: large batches save set-up time, and a high V saves repair time.
    """
    low, high = bounds.low, bounds.high
    typical = np.round(np.exp(np.log(start.batch_size).mean(axis=1, keepdims=True)))
    near = Policy(
        np.clip(typical, low.batch_size, high.batch_size),
        start.setup_investment,
        np.clip(start.drift_investment, low.drift_investment, high.drift_investment),
    )
    for guess in (near, high):
        model = linearise(plant, guess)
        # With the stock slopes gone, the model takes the largest sizes that suit one another.
        policy = replace(model, stops=0 * model.stops, size=0 * model.size).optimum(
            bounds, 1, uniform
        )
        appraisal = evaluate(plant, policy)
        if appraisal.costs:
            return policy
    raise Infeasible(f"No policy within the bounds keeps up with demand. {appraisal.warnings[0]}")
