"""Lines that never forget how they started.

A longer run cannot average over a starting state that stays for ever. Such a line's replications
are therefore divided into several runs from different starts.
"""

import numpy as np

from lotsim.analytic.plant import Integers, Vector
from lotsim.experiments.worlds import Experiment

STARTS_FOR_PHASES = 4
STARTS_FOR_REMAINDERS = 12  # covers evenly the remainders of a division by 2, 3, 4 or 6


def starts_needed(experiment: Experiment) -> int:
    """The number of starting states over which each replication should average."""
    routes = experiment.line.routes
    if len(routes[0].operations) > 2 and _remainders_stay(experiment.policy.batch_size):
        return STARTS_FOR_REMAINDERS
    if experiment.world == "factory" and _phases_lock(np.array([route.rate for route in routes])):
        return STARTS_FOR_PHASES
    return 1


def _common_measure(first: Vector, second: Vector) -> Vector:
    """The largest amount that goes a few whole times into both, or very nearly; 0 if none does."""
    small, large = np.minimum(first, second)[..., None], np.maximum(first, second)[..., None]
    measures = small / np.arange(1, 7)
    fits = np.abs(large / measures - np.round(large / measures)) < 1e-3
    return np.max(measures * fits, axis=-1)


def _phases_lock(rates: Vector) -> bool:
    """Whether two products are released in a fixed rhythm, such as two to every three."""
    first, second = np.triu_indices(len(rates), k=1)
    return bool(_common_measure(rates[first], rates[second]).any())


def _remainders_stay(sizes: Integers) -> bool:
    """Whether batches are split and later merged again, as in 600, 300, 600.

    The last buffer there then holds 300 units or none between deliveries, just as at the start.
    """
    earlier, later = np.triu_indices(sizes.shape[1], k=2)
    measure = _common_measure(sizes[:, earlier].astype(float), sizes[:, later].astype(float))
    return bool(np.any(measure > 1.5 * np.gcd(sizes[:, later - 1], sizes[:, later])))
