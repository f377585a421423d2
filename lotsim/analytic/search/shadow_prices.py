"""Minimising a surrogate over the lots of many products at once, by price decomposition.

Products affect one another only through the stages' loads and queues. Once those have shadow
prices, each product's cost depends on its own lots alone, so a single evaluation that changes all
lots gives every product's slope. Finite differences would need one evaluation for each product.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lotsim.analytic.search.surrogate import Outcome, Surrogate
from lotsim.analytic.shop import resource_loads
from lotsim.model.plant import Matrix, Vector

NUDGE = 1e-4  # of the finite differences that give a slope
MARGIN = 5e-4  # by which the optimum stays within each limit, to leave room for rounding
# Of the augmented Lagrangian: its rounds, the first weight of a squared violation, and the factor
# by which that grows in a round that does not divide the violation by as much.
MULTIPLIER_ROUNDS, FIRST_STIFFNESS, STIFFENING = 10, 10.0, 4.0


def nudges_within(x: Vector, high: Vector) -> Vector:
    """The steps for finite differences at x. None passes `high`, which may be an oven's jump."""
    return np.where(x + NUDGE > high, -NUDGE, NUDGE)


class ShadowPrices(NamedTuple):
    """What a unit more of each of these adds to the logarithm of the objective, at one point."""

    figures: Vector  # the objective itself, and then each product's lead time
    weight: Vector  # by stage, in its queue
    held: Vector  # by stage, of machine time

    def of_congestion(self, surrogate: Surrogate, x: Vector) -> Vector:
        """By product, the price of what its lots at x take from the stages."""
        steps, (weight, held) = surrogate.goal.plant.steps, _usage(surrogate, x)
        return steps.by_product(self.weight[steps.stage] * weight + self.held[steps.stage] * held)


def _usage(surrogate: Surrogate, x: Vector) -> tuple[Vector, Vector]:
    """By step, the weight that it adds to its queue in a year, and the machine time."""
    sizes, flow = surrogate.sizes(x), surrogate.goal.plant.steps.flow
    batch = surrogate.batch(sizes, surrogate.shop.drift_rate)
    return flow / sizes * batch.weight, flow / sizes * batch.held


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The least objective from `low` to `high` in x, within the limits on lead times and loads."""

    surrogate: Surrogate
    low: Vector
    high: Vector
    outcome: Callable[[Vector], Outcome]  # the surrogate's, with any correction
    # From x and the prices of the figures, each product's part of that correction.
    correction: Callable[[Vector, Vector], Vector | float] = lambda x, prices: 0.0

    @cached_property
    def optimum(self) -> tuple[Vector, ShadowPrices]:
        """The best x and the prices there, by L-BFGS-B on an augmented Lagrangian."""
        shares = np.mean(self.surrogate.shares, axis=0)
        x, before = np.clip(0, self.low, self.high), np.array(np.inf)
        per_load = np.full(
            len(self.surrogate.shop.loads), 1 / len(self.surrogate.goal.plant.stages)
        )
        stiffness = FIRST_STIFFNESS * np.append(shares, per_load)
        multipliers = np.zeros(len(stiffness))
        for _ in range(MULTIPLIER_ROUNDS):
            x = self._descend(x, np.sqrt(shares), multipliers, stiffness)
            excess = self._excess(self.outcome(x))
            multipliers = np.maximum(multipliers + stiffness * excess, 0)
            if excess.max() < MARGIN / 2 and -excess @ multipliers < NUDGE:
                break
            is_slow = excess > np.maximum(before / STIFFENING, MARGIN / 2)
            stiffness, before = np.where(is_slow, STIFFENING, 1) * stiffness, excess
        return x, self.prices(x, self.outcome(x), multipliers)

    def _descend(self, x: Vector, scale: Vector, multipliers: Vector, stiffness: Vector) -> Vector:
        """Minimise the Lagrangian. In x times `scale`, all products have about one curvature."""
        from scipy.optimize import minimize

        def with_slope(z: Vector) -> tuple[float, Vector]:
            x = z / scale
            found = self.outcome(x)
            forces = np.maximum(multipliers + stiffness * self._excess(found), 0)
            prices = self.prices(x, found, forces)
            step = nudges_within(x, self.high)
            (cost, time), (then, later) = (self.costs(at, prices, found) for at in (x, x + step))
            slope = (then - cost + prices.figures[1:] * (later - time)) / step
            value = np.log(np.maximum(found.value * found.crowding, 1e-300))
            return float(value + forces @ (forces / stiffness) / 2), slope / scale

        box = np.column_stack([self.low, self.high]) * scale[:, None]
        options = {"maxfun": 40, "maxls": 8, "ftol": 1e-8, "gtol": 1e-6}
        z = minimize(
            with_slope, x * scale, jac=True, method="L-BFGS-B", bounds=box, options=options
        ).x
        return np.clip(z / scale, self.low, self.high)

    def costs(self, x: Vector, prices: ShadowPrices, around: Outcome) -> tuple[Vector, Vector]:
        """By product, its priced cost and its lead time at x, if the waits stay as in `around`."""
        own = self.surrogate.scaled(x, around.queueing)
        others = prices.of_congestion(self.surrogate, x) + self.correction(x, prices.figures)
        return prices.figures[0] * own.by_product + others, own.lead_times

    def prices(self, x: Vector, found: Outcome, multipliers: Vector) -> ShadowPrices:
        """The prices at x, given the Lagrange multipliers of the lead times and then the loads."""
        surrogate, plant = self.surrogate, self.surrogate.goal.plant
        steps, waits = plant.steps, found.queueing
        on_times, on_loads = np.split(multipliers / self._varying, [len(x)])
        figures = np.append(1 / np.maximum(found.value, 1e-300), on_times)
        # A wait costs the stock that is waiting, and whatever else the longer lead time costs.
        now, longer = (surrogate.scaled(x, by * waits) for by in (1, 1 + NUDGE))
        whole = figures[0] * (longer.by_product - now.by_product) / NUDGE
        whole += figures[1:] * (longer.lead_times - now.lead_times) / NUDGE
        at_stake = figures[0] * surrogate.goal.prices.waiting * waits
        rest = (whole - steps.by_product(at_stake)) / np.maximum(steps.by_product(waits), 1e-300)
        at_stake += rest[steps.product] * waits

        sizes = surrogate.sizes(x)
        held, weights = surrogate.stages(sizes)
        growth = surrogate.wait_factors(sizes, held + NUDGE) / surrogate.wait_factors(sizes, held)
        crowding = surrogate.crowding(held + NUDGE * np.eye(len(held))) / found.crowding
        per_load = (steps.by_stage(at_stake * (growth - 1)) + crowding - 1) / NUDGE
        for_limits = self._load_slopes @ on_loads if on_loads.any() else 0.0
        return ShadowPrices(
            figures, steps.by_stage(at_stake) / weights, per_load / plant.machines + for_limits
        )

    def _excess(self, found: Outcome) -> Vector:
        """By how much each lead time and then each load passes its limit, less the margin."""
        goal = self.surrogate.goal
        over = np.append(found.lead_times - goal.limits, found.loads - goal.max_loads)
        return np.where(self._varying > 1e-9, np.maximum(over / self._varying + MARGIN, -1), -1)

    @cached_property
    def _varying(self) -> Vector:
        """The part of each lead time and load that lots can change, in which excess is measured."""
        here, smaller = (self.surrogate.scaled(np.full(len(self.low), x)) for x in (0, -np.log(2)))
        times = self.surrogate.goal.varying(here.lead_times)
        return np.maximum(np.append(times, smaller.loads - here.loads), 1e-9)

    @cached_property
    def _load_slopes(self) -> Matrix:
        """By stage and resource, the load that smaller lots add with a year of machine time."""
        shop, steps = self.surrogate.shop, self.surrogate.goal.plant.steps
        more = steps.by_stage(
            _usage(self.surrogate, 0 * self.low - NUDGE)[1]
            - _usage(self.surrogate, 0 * self.low)[1]
        )
        smaller = (shop.batch_size * np.exp(-NUDGE * (steps.stage == j)) for j in range(len(more)))
        loads = [resource_loads(shop.plant, sizes, shop.drift_rate).stacked for sizes in smaller]
        return (loads - shop.loads) / np.where(more > 1e-12, more, np.inf)[:, None]


def priced_changes(before: Surrogate, after: Surrogate) -> Vector:
    """By product, what its lots in the second policy add to the logarithm of the objective."""
    x = np.zeros(len(before.goal.limits))
    unlimited = np.zeros(len(x) + len(before.shop.loads))
    prices = Decomposition(before, x, x, before.scaled).prices(x, before.scaled(x), unlimited)
    first, second = (
        prices.figures[0] * each.scaled(x).by_product + prices.of_congestion(each, x)
        for each in (before, after)
    )
    return second - first
