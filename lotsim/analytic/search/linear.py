"""The refined formula made linear around one policy, and the optimum of that simpler model.

Linear waits separate the products, so dynamic programming along each product's stages can weigh
every pair of neighbouring sizes, with their forming stock exact.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.analytic.formulas.refined.line import (
    analyse,
    buffer_price,
    common_divisors,
    forming_stock,
    stock,
)
from lotsim.analytic.formulas.refined.occupancy import TINY
from lotsim.analytic.formulas.refined.stage import wait_behind_mates
from lotsim.analytic.search import Infeasible, best_setup_investment
from lotsim.plant import Bounds, Integers, Matrix, Plant, Policy, smallest_buffer

NUDGE = 0.05  # the relative change over which slopes are measured
MOST_SIZES = 200  # in a window with more whole numbers, only those with small factors are tried
MOST_NUMBERS = 1_000_000  # in one array, when many nudged policies are priced at once


@dataclass(frozen=True, eq=False)
class Linear:
    """Slopes in dollars a year, by product and stage."""

    plant: Plant
    around: Policy
    stops: Matrix  # for each unit of Q·α: stock on machines in repair
    size: Matrix  # for each unit of Q: the waiting that it causes
    drift: Matrix  # for each unit of α: repair work, and the waiting that it causes
    unit_holding_time: Matrix
    place_waits: list[Matrix]  # by stage

    def optimum(self, bounds: Bounds, window: float, uniform: bool) -> Policy:
        """The cheapest policy whose Q and V are within a factor `window` of those it is around."""
        drift_range = bounds.low.drift_investment, bounds.high.drift_investment
        low, high = (
            replace(edge, drift_investment=np.clip(self.around.drift_investment * by, *drift_range))
            for edge, by in [(bounds.low, 1 / window), (bounds.high, window)]
        )
        rows = []
        for i, current in enumerate(self.around.batch_size):
            least, most = low.batch_size[i], high.batch_size[i]
            sizes = _sizes_near(current, window, least, most)
            costs = self._invested(i, sizes[:, None], low, high)[2]
            costs[(sizes[:, None] < least) | (sizes[:, None] > most)] = np.inf
            chosen = sizes[self._cheapest_path(i, sizes, costs, uniform)]
            rows.append((chosen, *self._invested(i, chosen, low, high)[:2]))
        return Policy(*map(np.array, zip(*rows, strict=True)))

    def _invested(
        self, i: int, sizes: Integers, low: Policy, high: Policy
    ) -> tuple[Matrix, Matrix, Matrix]:
        """One product's best U and V for given sizes, and each stage's cost with them.

        V enters as U does, dividing a cost by a power of itself, so one closed form serves both.
        """
        plant = self.plant
        setups, per_drift = plant.demand[i] / sizes, self.stops[i] * sizes + self.drift[i]
        k, eu = plant.setup_constant[i], plant.setup_elasticity[i]
        ell, ev = plant.drift_constant[i], plant.drift_elasticity[i]
        u = best_setup_investment(setups, k, eu, low.setup_investment[i], high.setup_investment[i])
        v = best_setup_investment(
            per_drift, ell, ev, low.drift_investment[i], high.drift_investment[i]
        )
        cost = setups * paper.setup_cost(k, u, eu) + per_drift * paper.drift_rate(ell, v, ev)
        return u, v, cost + u + v + self.size[i] * sizes

    def _cheapest_path(self, i: int, sizes: Integers, costs: Matrix, uniform: bool) -> list[int]:
        """For each stage an index into `sizes`, given each size's cost at each stage."""
        plant, price = self.plant, buffer_price(self.plant)[i]
        before, after = sizes[:, None], sizes[None, :]
        forming = forming_stock(after.astype(float), np.gcd(before, after).astype(float))
        room = np.where((before == after) | (not uniform), smallest_buffer(before, after), np.nan)
        splits, which = np.unique(np.maximum(before / after, 1), return_inverse=True)
        best, came_from = costs[:, 0], []
        for j in range(1, len(plant.stages)):
            holdings = wait_behind_mates(splits, self.place_waits[j][i])[which]
            queueing = plant.demand[i] * holdings * after * self.unit_holding_time[i, j]
            paths = best[:, None] + price[j] * (forming + queueing)
            paths = np.where(room <= plant.buffer_capacity[i, j], paths, np.inf)
            came_from.append(paths.argmin(axis=0))
            best = paths.min(axis=0) + costs[:, j]
            if np.isinf(best.min()):
                raise Infeasible(
                    f"No batch size within the bounds was found for {plant.place(i, j)} that "
                    + ("suits the stages before it." if uniform else "fits its buffer.")
                )
        path = [int(best.argmin())]
        for previous in reversed(came_from):
            path.append(int(previous[path[-1]]))
        return path[::-1]


def linearise(plant: Plant, policy: Policy) -> Linear:
    """Nudge each product's sizes together, which keeps their ratios, and then all drift rates."""
    sizes, divisors = policy.batch_size.astype(float), common_divisors(policy)
    rates, products, machines = paper.drift_rates(plant, policy), len(sizes), plant.machines.max()

    def waiting(scale: Matrix, drift_scale: float = 1) -> Matrix:
        """By stage, the cost of waiting for operators and machines."""
        decisions = sizes * scale, divisors * scale, rates * drift_scale
        held = stock(plant, *decisions, analyse(plant, *decisions))
        return (held.awaiting_operator + held.awaiting_machine).sum(axis=-2)

    same, nudges = np.ones((products, 1)), 1 + NUDGE * np.eye(products)[:, :, None]
    pieces = min(math.ceil(products * (products + machines) * machines / MOST_NUMBERS), products)
    base, nudged = waiting(same), np.concatenate(list(map(waiting, np.array_split(nudges, pieces))))
    # A stage's waiting is charged to the products' drifts by their share of its repair work.
    repair_work = plant.demand[:, None] * plant.unit_time / plant.repair_rate
    per_repair = (base - waiting(same, 1 - NUDGE)) / (NUDGE * (repair_work * rates).sum(0) + TINY)
    waits = analyse(plant, sizes, divisors, rates)
    return Linear(
        plant=plant,
        around=policy,
        stops=repair_work * plant.value_during * plant.holding_rate,
        size=(nudged - base) / (NUDGE * sizes),
        drift=repair_work * (plant.control_cost_rate + np.maximum(per_repair, 0)),
        unit_holding_time=np.column_stack([stage.holding_time for stage in waits]) / sizes,
        place_waits=[stage.place_waits for stage in waits],
    )


@cache
def _smooth_numbers() -> Integers:
    """The numbers up to a billion with no prime factor above 7. They divide one another often."""
    numbers = np.array([1])
    for prime in (2, 3, 5, 7):
        numbers = np.outer(numbers, prime ** np.arange(int(math.log(1e9, prime)) + 1)).ravel()
        numbers = numbers[numbers <= 10**9]
    return np.sort(numbers)


def _sizes_near(current: Integers, window: float, least: Integers, most: Integers) -> Integers:
    """Sizes to try for one product: those in the window, its present ones, and its bounds."""
    low = max(math.floor(current.min() / window), int(least.min()))
    high = min(math.ceil(current.max() * window), int(most.max()))
    if high - low < MOST_SIZES:
        sizes = np.arange(low, high + 1)
    else:
        sizes = _smooth_numbers()[(_smooth_numbers() >= low) & (_smooth_numbers() <= high)]
        sizes = sizes[:: len(sizes) // (2 * MOST_SIZES) + 1]
    edges = np.concatenate([least, most])
    return np.unique(np.concatenate([sizes, current, edges[(edges >= low) & (edges <= high)]]))
