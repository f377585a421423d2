"""Random plants of a given size."""

from lotsim import Scenario
from lotsim.experiments.studies.random_plants import design, full_ranges, random_plant


def plant_of_size(products: int, stages: int) -> Scenario:
    """A plant at a machine load of 0.6, with about one drift a batch."""
    fixed = {
        "products": products,
        "stages": stages,
        "machine_load": 0.6,
        "drift_ratio": 0.15,
        "drifts_per_batch": 1,
    }
    ranges = full_ranges({name: (value, value) for name, value in fixed.items()})
    return random_plant(next(design(1, ranges, seed=0)), ranges, seed=0, number=0)
