"""Cheap policies under the refined formula.

Forming stock jumps with gcd(Q, Q′), so no search by small steps finds the equal and nested sizes
that avoid it. Instead the waits are made linear around a policy, which separates the products, and
dynamic programming along each product's stages weighs every pair of sizes. That is repeated, in a
shrinking window, for as long as the full formula improves.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lotsim.analytic import paper
from lotsim.analytic.plant import (
    DECISIONS,
    Bounds,
    Integers,
    Matrix,
    Plant,
    Policy,
    smallest_buffer,
)
from lotsim.analytic.refined.line import (
    analyse,
    buffer_price,
    common_divisors,
    evaluate,
    forming_stock,
    stock,
)
from lotsim.analytic.refined.stage import wait_behind_mates
from lotsim.analytic.search import Infeasible, Optimum, Vary, best_setup_investment

NUDGE = 0.05  # the relative change over which slopes are measured
WIDEST_WINDOW = 4.0  # the factor by which one round may change a decision
NARROWEST_WINDOW = 1.1
MOST_ROUNDS = 30
ALIKE = 0.08  # relative difference in every decision
MOST_SIZES = 200  # in a window with more whole numbers, only those with small factors are tried


@dataclass(frozen=True, eq=False)
class Slopes:
    """The refined formula around one policy, by product and stage."""

    stops: Matrix  # dollars a year for each unit of Q and of α, from stops alone
    size: Matrix  # further dollars a year for each unit of Q, from queueing
    drift: Matrix  # further dollars a year for each unit of α
    unit_holding_time: Matrix
    place_waits: list[Matrix]  # by stage


@dataclass(frozen=True, eq=False)
class Search:
    plant: Plant
    bounds: Bounds  # closed around the start for whatever is not varied
    uniform: bool

    def cost(self, policy: Policy) -> float:
        costs = evaluate(self.plant, policy).costs
        return costs.total if costs else math.inf

    def slopes(self, policy: Policy) -> Slopes:
        """Nudge each product's sizes, which keeps their ratios, and then all drift rates."""
        plant, products = self.plant, len(self.plant.products)
        sizes, divisors = policy.batch_size.astype(float), common_divisors(policy)
        rates = paper.drift_rates(plant, policy)

        def congestion(scale: Matrix, drift_scale: float = 1) -> Matrix:
            decisions = sizes * scale, divisors * scale, rates * drift_scale
            held = stock(plant, *decisions, analyse(plant, *decisions))
            return (held.awaiting_operator + held.awaiting_machine).sum(axis=-2)

        same = np.ones((products, 1))
        base, nudges = congestion(same), 1 + NUDGE * np.eye(products)[:, :, None]
        pieces = math.ceil(
            products * (products + plant.machines.max()) * plant.machines.max() / 1e6
        )
        nudged = np.concatenate(
            [congestion(n) for n in np.array_split(nudges, min(pieces, products))]
        )
        stops = plant.demand[:, None] * plant.unit_time / plant.repair_rate
        # A stage's queueing is charged to the products' drifts by their share of its repair work.
        per_repair = (
            (base - congestion(same, 1 - NUDGE)) / NUDGE / ((stops * rates).sum(0) + 1e-300)
        )
        waits = analyse(plant, sizes, divisors, rates)
        return Slopes(
            stops=stops * plant.value_during * plant.holding_rate,
            size=(nudged - base) / (NUDGE * sizes),
            drift=stops * (plant.control_cost_rate + np.maximum(per_repair, 0)),
            unit_holding_time=np.column_stack([w.holding_time for w in waits]) / sizes,
            place_waits=[stage.place_waits for stage in waits],
        )

    def investments(
        self,
        sizes: Matrix,
        slopes: Slopes,
        low: Policy,
        high: Policy,
        row: slice | int = slice(None),
    ) -> tuple[Matrix, Matrix, Matrix]:
        """The best U and V for given sizes, and each cell's cost with them.

        V enters as U does, dividing a cost by a power of itself, so one closed form serves both.
        """
        plant = self.plant
        setups = plant.demand[row, None] / sizes
        per_drift = slopes.stops[row] * sizes + slopes.drift[row]
        setup = plant.setup_constant[row], plant.setup_elasticity[row]
        drift = plant.drift_constant[row], plant.drift_elasticity[row]
        u = best_setup_investment(
            setups, *setup, low.setup_investment[row], high.setup_investment[row]
        )
        v = best_setup_investment(
            per_drift, *drift, low.drift_investment[row], high.drift_investment[row]
        )
        cost = setups * paper.setup_cost(setup[0], u, setup[1]) + u + slopes.size[row] * sizes
        return u, v, cost + per_drift * paper.drift_rate(drift[0], v, drift[1]) + v

    def step(self, policy: Policy, slopes: Slopes, window: float) -> Policy:
        """The optimum of the linear model, within a window around the policy."""
        low, high = self.bounds.low, self.bounds.high
        drift_range = low.drift_investment, high.drift_investment
        low = replace(low, drift_investment=np.clip(policy.drift_investment / window, *drift_range))
        high = replace(
            high, drift_investment=np.clip(policy.drift_investment * window, *drift_range)
        )
        rows = []
        for i, current in enumerate(policy.batch_size):
            least, most = low.batch_size[i], high.batch_size[i]
            sizes = _sizes_near(current, window, least, most)
            costs = self.investments(sizes[:, None].astype(float), slopes, low, high, i)[2]
            costs[(sizes[:, None] < least) | (sizes[:, None] > most)] = np.inf
            rows.append(self._cheapest_path(i, sizes, costs, slopes))
        chosen = np.array(rows)
        return Policy(chosen, *self.investments(chosen.astype(float), slopes, low, high)[:2])

    def _cheapest_path(self, i: int, sizes: Integers, costs: Matrix, slopes: Slopes) -> list[int]:
        """One size per stage, given each size's cost at each stage."""
        plant, price = self.plant, buffer_price(self.plant)[i]
        before, after = sizes[:, None], sizes[None, :]
        forming = forming_stock(after.astype(float), np.gcd(before, after).astype(float))
        room = smallest_buffer(before, after)
        splits, which = np.unique(np.maximum(before / after, 1), return_inverse=True)
        best, came_from = costs[:, 0], []
        for j in range(1, len(plant.stages)):
            holdings = wait_behind_mates(splits, slopes.place_waits[j][i])[which]
            queueing = plant.demand[i] * holdings * after * slopes.unit_holding_time[i, j]
            allowed = (room <= plant.buffer_capacity[i, j]) & (
                (before == after) | (not self.uniform)
            )
            paths = np.where(allowed, best[:, None] + price[j] * (forming + queueing), np.inf)
            came_from.append(paths.argmin(axis=0))
            best = paths.min(axis=0) + costs[:, j]
            if np.isinf(best.min()):
                raise Infeasible(
                    f"No batch size within the bounds was found for {plant.place(i, j)} that "
                    + ("suits the stages before it." if self.uniform else "fits its buffer.")
                )
        path = [int(best.argmin())]
        for previous in reversed(came_from):
            path.append(int(previous[path[-1]]))
        return sizes[path[::-1]].tolist()

    def first_policy(self, start: Policy) -> Policy:
        """The start made allowable or, if that overloads a stage, the policy with the least load."""
        low, high = self.bounds.low, self.bounds.high
        investments = (
            start.setup_investment,
            np.clip(start.drift_investment, low.drift_investment, high.drift_investment),
        )
        typical = np.round(np.exp(np.log(start.batch_size).mean(axis=1, keepdims=True)))
        near = Policy(np.clip(typical, low.batch_size, high.batch_size), *investments)
        level = self.slopes(near)
        policy = self.step(near, replace(level, size=0 * level.size), window=1)
        if self.cost(policy) == math.inf:
            # Large batches save set-up time, and a high V saves repair time.
            eager = replace(level, size=-1e12 * self.plant.setup_time / high.batch_size)
            policy = self.step(high, eager, window=1)
        verdict = evaluate(self.plant, policy)
        if verdict.costs is None:
            reason = verdict.warnings[0].removeprefix("The refined formula is undefined: ")
            raise Infeasible(f"No policy within the bounds keeps up with demand: at best, {reason}")
        return policy

    def descend(self, start: Policy) -> Policy:
        policy, window = self.first_policy(start), WIDEST_WINDOW
        cost, slopes = self.cost(policy), self.slopes(policy)
        for _ in range(MOST_ROUNDS):
            trial = self.step(policy, slopes, window)
            trial_cost = self.cost(trial)
            if trial_cost < cost * (1 - 1e-6):
                policy, cost, slopes = trial, trial_cost, self.slopes(trial)
            elif window > NARROWEST_WINDOW and trial_cost > cost * (1 + 1e-6):
                window **= 0.5
            else:
                break
        return policy


@cache
def _smooth_numbers() -> Integers:
    """The numbers up to a billion with no prime factor above 7. They divide one another often."""
    numbers = np.array([1])
    for prime in (2, 3, 5, 7):
        numbers = np.outer(numbers, prime ** np.arange(int(math.log(1e9, prime)) + 1)).ravel()
        numbers = numbers[numbers <= 10**9]
    return np.sort(numbers)


def _sizes_near(current: Integers, window: float, least: Integers, most: Integers) -> Integers:
    """Sizes to try for one product: those in the window, and the ones that its bounds single out."""
    low = max(math.floor(current.min() / window), int(least.min()))
    high = min(math.ceil(current.max() * window), int(most.max()))
    if high - low < MOST_SIZES:
        sizes = np.arange(low, high + 1)
    else:
        sizes = _smooth_numbers()[(_smooth_numbers() >= low) & (_smooth_numbers() <= high)]
        sizes = sizes[:: len(sizes) // (2 * MOST_SIZES) + 1]
    edges = np.concatenate([least, most])
    return np.unique(np.concatenate([sizes, current, edges[(edges >= low) & (edges <= high)]]))


def _search(plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool) -> Search:
    low, high = bounds.low, bounds.high
    if vary == "batches":
        low, high = (replace(start, batch_size=edge.batch_size) for edge in (low, high))
    # A batch must fit the buffers on both of its sides.
    room = np.pad(plant.buffer_capacity[:, 1:], ((0, 0), (1, 1)), constant_values=np.inf)
    most = np.minimum(high.batch_size, np.floor(np.minimum(room[:, :-1], room[:, 1:])))
    high = replace(high, batch_size=np.maximum(most, low.batch_size))
    return Search(plant, Bounds(low, high), uniform)


def _results(search: Search, start: Policy) -> list[Policy]:
    """The search's result and, if it is free to vary sizes, the uniform one; the cheapest first."""
    found, failure = [], None
    for uniform in {search.uniform, True}:
        try:
            found.append(replace(search, uniform=uniform).descend(start))
        except Infeasible as error:
            failure = failure or error
    if failure and not found:
        raise failure
    return sorted(found, key=search.cost)


def refined_search(
    plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool = False
) -> Optimum:
    """The cheapest policy found under the refined formula. Nothing proves it to be the optimum."""
    return Optimum(_results(_search(plant, start, bounds, vary, uniform), start)[0], exact=False)


def candidates(plant: Plant, start: Policy, bounds: Bounds, vary: Vary) -> list[Policy]:
    """The formula's optimum first, then policies that would be better if the formula errs.

    They suppose stock to be cheaper or dearer than it says, or queueing to be absent or far worse.
    """
    search = _search(plant, start, bounds, vary, uniform=False)
    found = _results(search, start)
    slopes = search.slopes(found[0])
    doubts = [(0.8, 0.8), (1.25, 1.25), (1.0, 0.0), (1.0, 3.0)]
    if np.isfinite(plant.buffer_capacity).any():  # blocking may call for much smaller batches
        doubts += [(3.0, 3.0), (10.0, 10.0)]
    for stops, queueing in doubts:
        tilted = replace(slopes, stops=slopes.stops * stops, size=slopes.size * queueing)
        found.append(search.step(found[0], tilted, WIDEST_WINDOW))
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
