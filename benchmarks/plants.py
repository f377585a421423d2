"""Random plants of a given size."""

from lotsim import Scenario, random_scenarios


def plant_of_size(products: int, stages: int) -> Scenario:
    """A plant at a machine load of 0.6, with about one drift a batch."""
    fixed = {
        "products": products,
        "stages": stages,
        "machine_load": 0.6,
        "drift_ratio": 0.15,
        "drifts_per_batch": 1,
    }
    return random_scenarios(1, ranges={name: (value, value) for name, value in fixed.items()})[0]
