"""Whether times are independent and exponential, to within margins.

A check holds if it shows, at 95%, that the departure is inside its margin. It fails if its test
rejects and the measured departure is outside. The four tests share a risk of 4%.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special, stats

from lotsim.experiments.results.base import Verdict
from lotsim.experiments.results.fit import Check, Estimate, Evidence
from lotsim.plant import Integers, Vector

FEWEST = 20
RISK = 0.01  # of each test
CV_MARGIN = 1.25  # a factor either way
SHAPE_MARGIN = 0.1  # the largest difference between two distribution functions
RANK_MARGIN = 0.1  # a rank correlation, with time or with the time before
COARSE = 0.25  # of the mean: rounding beyond this hides the shape
NULL_SIZE, NULL_DRAWS = 400, 1_999  # past this size, the statistics' distributions hardly change


def examine(times: Vector, machines: Integers, step: float, cv: Estimate | None) -> Evidence:
    """`times` are in order on each machine, in units of their mean, and rounded to `step` of it."""
    count = len(times)
    if count < FEWEST or cv is None:
        return Evidence(count=count, rounded_to_seconds=0)
    # Rounding makes ties, which a test for a continuous distribution would take as evidence.
    # Each time is the difference of two rounded instants, so its error is triangular.
    smooth = abs(times + step * np.random.default_rng(0).triangular(-1, 0, 1, count))
    ordered, ranks = np.sort(times), stats.rankdata(smooth)
    spread, shape = _p_values(smooth)
    # In the largest of 20 samples, a distribution function is this far out (Kolmogorov).
    noise, fine = 1.36 / math.sqrt(count), step <= COARSE
    distance, slack = _distance(ordered, 1, step), CV_MARGIN * (1 + step)
    cv_holds = cv.low >= 1 / CV_MARGIN and cv.high <= CV_MARGIN
    shape_holds = fine and _distance(np.sort(smooth), 1, 0) + noise <= SHAPE_MARGIN

    _, firsts, sizes = np.unique(machines, return_index=True, return_counts=True)
    progress = (np.arange(count) - np.repeat(firsts, sizes) + 0.5) / np.repeat(sizes, sizes)
    follows = machines[1:] == machines[:-1]
    gammas = np.geomspace(max(cv.low, 0.01), max(cv.high, 0.01), 15)
    shown = np.unique(np.geomspace(1, count, 60).astype(int))
    shown = np.union1d(shown, np.linspace(1, count, 60).astype(int))
    return Evidence(
        count=count,
        rounded_to_seconds=0,
        checks={
            "cv": _check(cv.mean, spread, cv_holds, not 1 / slack <= cv.mean <= slack),
            "shape": _check(distance, shape, shape_holds, distance > SHAPE_MARGIN),
            "trend": _rank_check(progress, ranks),
            "correlation": _rank_check(ranks[:-1][follows], ranks[1:][follows]),
        },
        too_coarse=not fine,
        gamma_fits_badly=cv.mean > 0.01
        and min(_distance(ordered, each, step) for each in gammas) > max(SHAPE_MARGIN, noise),
        survival=[(float(f"{ordered[-n]:.4g}"), float(f"{(n - 0.5) / count:.4g}")) for n in shown],
    )


def _check(value: float, p_value: float, inside: bool, outside: bool) -> Check:
    verdict: Verdict = "fails" if outside and p_value <= RISK else "undecided"
    return Check(value=value, p_value=p_value, verdict="holds" if inside else verdict)


def _rank_check(one: Vector, other: Vector) -> Check:
    """Spearman's test, given ranks. It assumes nothing about the times' distribution."""
    if len(one) < FEWEST - 1 or not (np.ptp(one) and np.ptp(other)):
        return Check(value=0, p_value=1, verdict="undecided")
    rho, p_value = map(float, stats.pearsonr(one, other))
    inside = abs(rho) + 1.645 / math.sqrt(len(one)) <= RANK_MARGIN
    return _check(rho, p_value, inside, abs(rho) > RANK_MARGIN)


def _distance(ordered: Vector, cv: float, step: float) -> float:
    """Kolmogorov's distance from the gamma of mean 1, less what rounding could explain."""
    at = np.unique(np.linspace(0, len(ordered) - 1, 2_000).astype(int))
    below, above = (
        special.gammainc(cv**-2, np.maximum(ordered[at] + shift, 0) / cv**2)
        for shift in (-step, step)
    )
    return float(max(np.max((at + 1) / len(ordered) - above), np.max(below - at / len(ordered)), 0))


def _statistics(times: Any) -> Any:
    """Along the last axis: the standardised cv, and Anderson and Darling's A² for a fitted mean."""
    count = times.shape[-1]
    scaled = np.sort(times / times.mean(axis=-1, keepdims=True)).clip(1e-300)
    terms = np.log(-np.expm1(-scaled)) - scaled[..., ::-1]
    squared = -count - (terms * (2 * np.arange(count) + 1)).mean(axis=-1)
    return np.array([math.sqrt(count) * np.log(scaled.std(axis=-1).clip(1e-9)), squared])


@lru_cache(maxsize=NULL_SIZE)
def _null(size: int) -> Any:
    return _statistics(np.random.default_rng(0).exponential(size=(NULL_DRAWS, size)))


def _p_values(times: Vector) -> tuple[float, float]:
    """Monte Carlo tests, in which each sample's mean is estimated just as the log's is."""
    nulls, found = _null(min(len(times), NULL_SIZE)), _statistics(times)
    spread, shape = (
        stats.monte_carlo_test(
            [value],
            lambda size, null=null: null.reshape(size),
            np.mean,
            n_resamples=NULL_DRAWS,
            alternative=side,
        ).pvalue
        for value, null, side in zip(found, nulls, ["two-sided", "greater"], strict=True)
    )
    return float(spread), float(shape)
