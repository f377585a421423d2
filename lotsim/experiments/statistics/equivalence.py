"""Whether a formula is within a tolerance of the truth: an equivalence test."""

import math

from lotsim.experiments.results.base import Interval, Verdict
from lotsim.experiments.statistics.intervals import CONFIDENCE, t_quantile

# Four of the six terms are simulated, and so is the total; the investments are given.
COMPARISONS = 5
RISK = (1 - CONFIDENCE) / COMPARISONS


def verdict(
    formula: float, simulated: Interval, replications: int, resolution: float, tolerance: float
) -> Verdict:
    """Test |formula − truth| ≤ tolerance × truth, with Bonferroni's correction.

    The formula holds if the corrected interval for the truth lies wholly in the range that this
    allows, and fails if it lies wholly outside. A t interval knows nothing of events too rare to
    have been seen, so it is widened by as many as could go unseen at the same risk;
    `resolution` is what one such event would add to the mean.
    """
    widening = t_quantile(replications, 1 - RISK) / t_quantile(replications)
    unseen = -math.log(RISK / 2) * resolution
    margin = simulated.half_width * widening + unseen
    low, high = max(simulated.mean - margin, 0.0), simulated.mean + margin
    least, most = formula / (1 + tolerance), formula / (1 - tolerance)
    if least <= low and high <= most:
        return "holds"
    return "fails" if high < least or low > most else "undecided"
