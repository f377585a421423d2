"""The cost terms, and from times to dollars by Little's law."""

import numpy as np

from lotsim.analytic.shop import Shop
from lotsim.plant import Vector

TERMS = (
    "setup",
    "drift_inventory",
    "buffer_inventory",
    "setup_investment",
    "drift_investment",
    "process_control",
    "total",
)


def exact_terms(shop: Shop) -> dict[str, float]:
    """The four terms that rest on no queueing assumption, with the paper's equation numbers."""
    return {
        "setup": float(shop.rate @ shop.setup_cost),  # eq. 4
        "setup_investment": float(shop.policy.setup_investment.sum()),  # eq. 3
        "drift_investment": float(shop.policy.drift_investment.sum()),  # eq. 7
        "process_control": float(shop.rate @ shop.repair_time) * shop.plant.control_cost_rate,  # 8
    }


def holding_cost(shop: Shop, times: Vector, values: Vector) -> float:
    """Dollars a year, if each unit spends so long at each step and is worth so much."""
    return float(np.sum(shop.plant.steps.flow * times * values)) * shop.plant.holding_rate


def stock_terms(shop: Shop, stopped: Vector, in_buffer: Vector) -> dict[str, float]:
    """From the time on a stopped machine, and in the buffer before each step but the first."""
    steps = shop.plant.steps
    return {
        "drift_inventory": holding_cost(shop, stopped, steps.value_during),  # eq. 15
        "buffer_inventory": holding_cost(shop, in_buffer * ~steps.first, steps.value_before),  # 18
    }


def outside_model(shop: Shop, in_buffer: Vector) -> float:
    """The stock that the six terms leave out: before the first step, in work, and moving."""
    steps = shop.plant.steps
    return (
        holding_cost(shop, in_buffer * steps.first, steps.value_before)
        + holding_cost(shop, steps.setup_time + shop.run_time, steps.value_during)
        + holding_cost(shop, steps.move_time, steps.value_after)
    )
