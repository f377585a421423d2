"""Small plants for tests, built without the file readers."""

import numpy as np

from lotsim.plant import Plant, Policy


def make_plant(products=1, stages=1, **given):
    """A plant with plain numbers; any field may be given as anything that broadcasts."""
    by_stage = {"machines": 1, "operators": 1}
    by_product = {"demand": 1000, "raw_cost": 10}
    by_cell = {
        "unit_cost": 20,
        "unit_time": 1e-4,
        "share": 1 / products,
        "setup_constant": 50,
        "setup_elasticity": 0,
        "drift_constant": 20,
        "drift_elasticity": 0,
        "repair_rate": 100,
        "setup_time": 0,
        "repair_cv": 1,
        "buffer_capacity": np.inf,
    }
    arrays = {
        name: np.broadcast_to(given.pop(name, default), shape)
        for group, shape in [
            (by_stage, stages),
            (by_product, products),
            (by_cell, (products, stages)),
        ]
        for name, default in group.items()
    }
    rest = {
        "products": tuple(f"P{i + 1}" for i in range(products)),
        "stages": tuple(f"S{j + 1}" for j in range(stages)),
        "holding_rate": 0.2,
        "control_cost_rate": 1000,
        "dispatch": ("priority",) * stages,
    }
    return Plant(**arrays, **(rest | given))


def make_policy(plant, batch_size=100, setup_investment=0, drift_investment=0):
    decisions = batch_size, setup_investment, drift_investment
    return Policy(*(np.broadcast_to(value, plant.shape) for value in decisions))
