"""Student's t intervals for the means of independent replications."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from lotsim.experiments.results.base import Interval

CONFIDENCE = 0.95
Samples = Sequence[float] | NDArray[np.float64]


def t_quantile(replications: int, confidence: float = CONFIDENCE) -> float:
    """The number of standard errors in the half-width of a two-sided interval."""
    return float(stdtrit(replications - 1, (1 + confidence) / 2))


def mean_interval(samples: Samples) -> Interval:
    """The mean of two or more replications. Equal values give exactly that value and no width."""
    values = np.asarray(samples)
    deviations = values - values[0]
    error = deviations.std(ddof=1) / np.sqrt(len(values))
    return Interval(mean=values[0] + deviations.mean(), half_width=t_quantile(len(values)) * error)


def difference_interval(first: Samples, second: Samples) -> Interval:
    """The first mean minus the second, where replications of the same number share random numbers.

    With equally many replications this is the paired t interval. Otherwise the replications that
    only one side has add their own variance, and the shorter side sets the degrees of freedom.
    """
    a, b = np.asarray(first), np.asarray(second)
    pairs = min(len(a), len(b))
    variance = pairs * np.var(a[:pairs] / len(a) - b[:pairs] / len(b), ddof=1)
    for side in (a, b):
        variance += (len(side) - pairs) * side.var(ddof=1) / len(side) ** 2
    return Interval(mean=a.mean() - b.mean(), half_width=t_quantile(pairs) * np.sqrt(variance))


def ratio_intervals(
    numerators: NDArray[np.float64], denominators: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Ratios of sums over the first axis, and their half-widths by the delta method.

    Both are NaN where the denominator was never above zero.
    """
    count = len(numerators)
    mean_denominator = np.where(denominators.any(axis=0), denominators.mean(axis=0), np.nan)
    ratio = numerators.mean(axis=0) / mean_denominator
    spread = (numerators - ratio * denominators).std(axis=0, ddof=1)
    return ratio, t_quantile(count) * spread / (np.sqrt(count) * mean_denominator)
