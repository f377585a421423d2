"""Searches along many convex functions of a whole number at once."""

from collections.abc import Callable

import numpy as np

from lotsim.plant import Matrix

# Works element by element, on an array shaped like the limits or on a stack of them.
Function = Callable[[Matrix], Matrix]

INTERVALS = 16


def spread(low: Matrix, high: Matrix) -> Matrix:
    """A stack of evenly spaced whole numbers, from `low` to `high`."""
    return np.round(np.linspace(low, high, INTERVALS + 1))


def pick(values: Matrix, places: np.ndarray) -> Matrix:
    """One value from each column of a stack. A place beyond an end gives that end."""
    return np.take_along_axis(values, np.clip(places, 0, len(values) - 1)[None], axis=0)[0]


def minimiser(function: Function, low: Matrix, high: Matrix) -> Matrix:
    """Where the function is least.

    This compares well-separated points. Far out, neighbouring whole numbers differ by less than
    rounding noise, which would mislead a bisection on the slope.
    """
    while True:
        points = spread(low, high)
        best = function(points).argmin(axis=0)
        if (high - low <= INTERVALS).all():
            return pick(points, best)
        low, high = pick(points, best - 1), pick(points, best + 1)


def farthest_within(function: Function, ceiling: Matrix, inside: Matrix, limit: Matrix) -> Matrix:
    """The last point, going from `inside` to `limit`, at which the function is within `ceiling`."""
    outside = limit + np.sign(limit - inside)
    while (np.abs(outside - inside) > 1).any():
        middle = inside + np.trunc((outside - inside) / 2)
        within = function(middle) <= ceiling
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    return inside
