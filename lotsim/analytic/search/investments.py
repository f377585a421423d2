"""Closed forms for the two investments."""

import numpy as np

from lotsim.plant import Matrix

# Equations 2 and 6 divide by a power of the investment, so it cannot be nothing at all.
LEAST_INVESTMENT = 1e-9


def least_investment(elasticity: Matrix, low: Matrix, high: Matrix) -> Matrix:
    """The lower bound, lifted just off zero wherever the formula divides by the investment."""
    return np.where((elasticity > 0) & (low == 0), np.minimum(LEAST_INVESTMENT, high), low)


def best_setup_investment(
    setups_per_year: Matrix, constant: Matrix, elasticity: Matrix, low: Matrix, high: Matrix
) -> Matrix:
    """The U from `low` to `high` that minimises (D/Q)·K/U^e + U (eqs. 2 to 4), given D/Q.

    The sum is convex in U and its slope is zero where U^(1+e) = e·K·D/Q.
    """
    unbounded = (elasticity * constant * setups_per_year) ** (1 / (1 + elasticity))
    investment = np.minimum(np.maximum(unbounded, low), high)
    if investment.all():
        return investment
    return least_investment(elasticity, investment, high)


def investment_for_drift_rate(drift_rate: Matrix, constant: Matrix, elasticity: Matrix) -> Matrix:
    """The V that gives this α: eq. 6 inverted. Infinite where no V gives it."""
    solvable = (drift_rate > 0) & (elasticity > 0)
    with np.errstate(all="ignore"):
        return np.where(solvable, (constant / drift_rate) ** (1 / elasticity), np.inf)
