"""What stocks and assembly add to a surrogate.

A longer lead time needs more safety stock, and a component's also delays its parents. The price of
that delay is taken at the surrogate's own policy, so each product's cost depends only on its own
lot and lead time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lotsim.analytic.search.goal import Goal, Prices
from lotsim.analytic.shop import Shop
from lotsim.analytic.stock.shortfall import stock_at_fill_rate
from lotsim.model.plant import Matrix, Vector
from lotsim.model.stocks import has_target, unit_prices

NUDGE = 1e-3  # of the finite differences that give a price


@dataclass(frozen=True, eq=False)
class StockTerms:
    """The terms by product, from its figures at `shop`'s policy."""

    goal: Goal
    shop: Shop
    route_times: Vector  # from the first step on
    variances: Vector  # of those times
    component_waits: Vector

    def cost(self, factors: Matrix | float, route_times: Matrix, variances: Matrix) -> Matrix:
        """What is added to the objective, with each product's lots multiplied by its factor."""
        passed_on = self._parents_prices * (route_times - self.route_times)
        return self._own_cost(factors, route_times, variances) + passed_on

    def waits(self, route_times: Matrix) -> Matrix:
        """The waits for components, when the routes take these times."""
        return self.component_waits + _along(route_times - self.route_times, self._delays)

    @cached_property
    def at_stake(self) -> Vector:
        """The part of the objective that depends on the lead times through these terms."""
        return self._own_prices * (self.route_times + self.component_waits)

    @cached_property
    def prices(self) -> Prices:
        """The goal's prices, with these terms added as linear functions of times and lots."""
        prices, steps = self.goal.prices, self.goal.plant.steps
        times = (self._own_prices + self._parents_prices)[steps.product]
        now, more = (self._own_cost(by, self.route_times, self.variances) for by in (1, 1 + NUDGE))
        per_unit = (more - now) / (NUDGE * self.shop.batch_size[steps.first])
        places = ("forming", "waiting", "stopped", "working", "moving")
        finished = prices.finished + steps.last * per_unit[steps.product]
        return replace(prices, finished=finished, **{p: getattr(prices, p) + times for p in places})

    def _own_cost(self, factors: Matrix | float, route_times: Matrix, variances: Matrix) -> Matrix:
        plant, steps, waits = self.goal.plant, self.goal.plant.steps, self.component_waits
        if self.goal.objective != "whole":
            is_counted = self.goal.objective == "lead-time"
            return is_counted * plant.demand / plant.demand.sum() * waits + 0 * route_times
        lots = factors * self.shop.batch_size[steps.first] + 0 * route_times
        stock, own = lots * plant.yields / 2, has_target(plant)
        stock[..., own] = stock_at_fill_rate(
            plant.total_demand[own],
            self.shop.demands.stocks.order_size[own],
            (lots * plant.yields)[..., own],
            (route_times + waits)[..., own],
            (variances + waits**2)[..., own],
            plant.fill_rate[own],
        )
        half_lots = self.goal.prices.finished[steps.last] * lots  # which the surrogate counts
        return self.shop.demands.stocks.held * (unit_prices(plant) * stock - half_lots)

    @cached_property
    def _own_prices(self) -> Vector:
        """What a year more of its lead time adds to a product's safety stock."""
        times, variances = self.route_times, self.variances
        now, later = (self._own_cost(1, by * times, by**2 * variances) for by in (1, 1 + NUDGE))
        return (later - now) / np.maximum(NUDGE * times, 1e-300)

    @cached_property
    def _parents_prices(self) -> Vector:
        """What a year more of its lead time adds to the objective by delaying its parents."""
        plant = self.goal.plant
        shares = (self.goal.objective == "lead-time") * plant.demand / plant.demand.sum()
        return _along(self._own_prices + shares, self._delays.T)

    @cached_property
    def _delays(self) -> Any:
        """By component and parent, the share of a longer lead time by which the parent waits more.

        A parent's wait is taken to be proportional to the norm of its components' lead times.
        """
        from scipy.sparse import csr_array

        bill, count = self.goal.plant.bill, len(self.route_times)
        times = (self.route_times + self.component_waits)[bill.component]
        norms = np.maximum(np.bincount(bill.parent, times**2, count), 1e-300)
        shares = self.component_waits[bill.parent] * times / norms[bill.parent]
        return csr_array((shares, (bill.component, bill.parent)), (count, count))


def _along(amounts: Matrix, links: Any) -> Matrix:
    """Return what reaches each product from these amounts, over one link or more."""
    total, rows = np.zeros_like(amounts), amounts.reshape(-1, amounts.shape[-1])
    while (rows := rows @ links).any():  # which ends, since a bill has no cycle
        total += rows.reshape(total.shape)
    return total
