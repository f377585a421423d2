"""Student's t intervals for the means of independent replications."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from lotsim.experiments.results.base import Interval

CONFIDENCE = 0.95
Array = NDArray[np.float64]
Samples = Sequence[float] | Array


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


class Ratios:
    """Ratios of sums over replications, kept in a memory that does not grow with their number.

    Replications run along the first axis. Without a denominator, the ratio is a mean.
    """

    def __init__(self) -> None:
        self.count = 0
        self._origin: Any = None  # the first replication, so that equal values leave no noise
        self._sums: Any = 0.0

    def add(self, numerators: Array, denominators: Array | float = 1.0) -> None:
        values = np.array(np.broadcast_arrays(numerators, denominators))
        if self._origin is None:
            self._origin = values[:, :1].copy()
        x, y = values - self._origin
        self._sums = self._sums + np.sum([x, y, x * x, x * y, y * y], axis=1)
        self.count += len(x)

    def intervals(self) -> tuple[Array, Array]:
        """The ratios, and their half-widths by the delta method. NaN if there is no denominator."""
        x, y, xx, xy, yy = self._sums / self.count
        denominator = y + self._origin[1, 0]
        denominator = np.where(denominator > 0, denominator, np.nan)
        ratio = (x + self._origin[0, 0]) / denominator
        variance = np.maximum(xx - 2 * ratio * xy + ratio**2 * yy - (x - ratio * y) ** 2, 0)
        return ratio, t_quantile(self.count) * np.sqrt(variance / (self.count - 1)) / denominator

    def records(self) -> list[Interval | None]:
        pairs = zip(*self.intervals(), strict=True)
        return [None if np.isnan(m) else Interval(mean=m, half_width=w) for m, w in pairs]
