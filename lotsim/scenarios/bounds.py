"""Search bounds for a scenario that gives none."""

import numpy as np

from lotsim.limits import MAX_BATCH_SIZE
from lotsim.plant import Bounds, Plant, Policy
from lotsim.scenarios.fields import FIELDS, INVESTMENTS

WIDTH = 10


def default_bounds(plant: Plant, baseline: Policy) -> Bounds:
    """From a tenth of the baseline to ten times it.

    A product's batch sizes share one range along the line, so that a uniform size always fits.
    An investment that has no effect (elasticity 0) stays as it is.
    """
    sizes = baseline.batch_size
    smallest = np.maximum(sizes.min(axis=1, keepdims=True) // WIDTH, 1)
    largest = np.minimum(sizes.max(axis=1, keepdims=True) * WIDTH, MAX_BATCH_SIZE)
    low = {"batch_size": np.broadcast_to(smallest, plant.shape)}
    high = {"batch_size": np.broadcast_to(largest, plant.shape)}
    for name, (_, elasticity) in INVESTMENTS.items():
        width = np.where(getattr(plant, elasticity) > 0, WIDTH, 1)
        low[name] = getattr(baseline, name) / width
        high[name] = np.minimum(getattr(baseline, name) * width, FIELDS[name].most)
    return Bounds(Policy(**low), Policy(**high))
