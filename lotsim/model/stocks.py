"""Which products are kept in a stock with a reorder point, under a given policy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lotsim.model.plant import Mask, Plant, Policy, Vector

MADE_WHEN_SHORT = -1  # a component's default reorder point


@dataclass(frozen=True, eq=False)
class Stocks:
    """By product, the stock that it is kept in. An idle product has none."""

    made_to_stock: Mask
    is_component: Mask
    order_size: Vector  # of its customers; 0 if none draw on the stock
    reorder_point: Vector  # NaN if it has no stock, or if the simulation has to choose it
    safety_stock: Vector  # NaN unless the reorder point follows from it

    @property
    def held(self) -> Mask:
        """The products that have a stock, and are released by its reorder point."""
        return self.made_to_stock | self.is_component

    @property
    def to_choose(self) -> Mask:
        """The stocks whose reorder point follows from a safety stock, or else from a fill rate."""
        return self.held & np.isnan(self.reorder_point)


def by_product(plant: Plant, table: Mapping[str, float]) -> Vector:
    """Return the values of a table by product name, with NaN for the products that it omits."""
    return np.array([table.get(name, np.nan) for name in plant.products], dtype=float)


def customer_order_sizes(plant: Plant) -> Vector:
    """Return by product the mean order of the customers who could draw on a stock, or else 0.

    A component's outside demand does so in single units, unless an order size is given.
    """
    return np.maximum(plant.customer_order_size, plant.bill.is_component) * (plant.demand > 0)


def target_fill_rates(plant: Plant) -> Vector:
    """Return by product the fill rate that its stock should reach, or 0 if it has no customers."""
    return plant.fill_rate * (customer_order_sizes(plant) > 0)


def has_target(plant: Plant) -> Mask:
    return target_fill_rates(plant) > 0


def unit_prices(plant: Plant) -> Vector:
    """Return by product the dollars a year that one finished good unit costs to hold."""
    return plant.holding_rate * plant.steps.unit_cost[plant.steps.last]


def stocks_of(plant: Plant, policy: Policy) -> Stocks:
    """Return the stocks. A reorder point overrides a safety stock, and that a fill rate."""
    points, safety = by_product(plant, policy.reorder_point), by_product(plant, policy.safety_stock)
    is_given, has_safety = ~np.isnan(points), ~np.isnan(safety)
    order_sizes = customer_order_sizes(plant)
    made_to_stock = (order_sizes > 0) & (is_given | has_safety | (plant.fill_rate > 0))
    is_component = plant.bill.is_component & plant.is_made
    held = made_to_stock | is_component
    points[is_component & ~(is_given | has_safety | made_to_stock)] = MADE_WHEN_SHORT
    return Stocks(
        made_to_stock=made_to_stock,
        is_component=is_component,
        order_size=order_sizes * held,
        reorder_point=np.where(held, points, np.nan),
        safety_stock=np.where(held & ~is_given, safety, np.nan),
    )
