"""What many random plants say: how large the errors are, what drives them, where they are small."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from lotsim.experiments.results.study import Region, Spread, Statistic
from lotsim.experiments.studies.points import DRIVERS, MODELS
from lotsim.plant import Matrix, Vector

QUANTILES = {"median": 0.5, "90th percentile": 0.9}
RESAMPLES = 1000
FEWEST_PLANTS = 10
# A region must keep this share of its plants within the tolerance.
PURITY = 0.95
FEWEST_IN_REGION = 20
LEVELS = 10  # that each driver's limit may take


def observations(points: pd.DataFrame, kept_policy: bool) -> pd.DataFrame:
    """A row per plant, policy and formula that gives a cost: the drivers, and the total's error.

    The error is in percent, and NaN where the line has no steady cost, which counts as a failure.
    """
    policies = {"baseline": "baseline_"} | ({} if kept_policy else {"optimum": ""})
    pieces = []
    for policy, prefix in policies.items():
        for model in MODELS:
            columns = {prefix + name: name for name in DRIVERS} | {"point": "point"}
            columns[f"{prefix}total_{model}_error"] = "error"
            priced = points.loc[points[f"{prefix}total_{model}"].notna(), list(columns)]
            piece = priced.rename(columns=columns).astype(float)
            pieces.append(piece.assign(policy=policy, model=model))
    return pd.concat(pieces, ignore_index=True)


def proportion(successes: np.ndarray, independent: int | None = None) -> Statistic:
    """A percentage with Wilson's interval, for as many trials as are independent."""
    share, trials = float(successes.mean()), independent or len(successes)
    low, high = stats.binomtest(round(share * trials), trials).proportion_ci(method="wilson")
    return Statistic(value=100 * share, low=100 * low, high=100 * high)


def _bootstrap(statistic: Callable[[Matrix], Vector], rows: Matrix, seed: int) -> list[Statistic]:
    """Percentile intervals for several statistics at once, from resampling the plants."""
    rng = np.random.default_rng(seed)
    draws = [statistic(rows[rng.integers(len(rows), size=len(rows))]) for _ in range(RESAMPLES)]
    figures = zip(statistic(rows), *np.quantile(draws, [0.025, 0.975], axis=0), strict=True)
    return [Statistic(value=value, low=low, high=high) for value, low, high in figures]


def _quantiles_and_correlations(rows: Matrix) -> Vector:
    """Of the first column: its quantiles, then its rank correlation with each other column."""
    ranks = stats.rankdata(rows, axis=0)
    ranks -= ranks.mean(axis=0)
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-9)
    correlations = (ranks[:, :1] * ranks[:, 1:]).sum(axis=0)
    return np.concatenate([np.quantile(rows[:, 0], list(QUANTILES.values())), correlations])


def spreads(seen: pd.DataFrame, tolerance: float, seed: int) -> list[Spread]:
    found = []
    for (model, policy), priced in seen.groupby(["model", "policy"]):
        group = priced.dropna()
        if len(group) < FEWEST_PLANTS:
            continue
        errors = group["error"].abs().to_numpy()
        varying = [name for name in DRIVERS if np.ptp(group[name].to_numpy()) > 1e-9]
        rows = np.column_stack([errors, group[varying].to_numpy()])
        figures = _bootstrap(_quantiles_and_correlations, rows, seed)
        found.append(
            Spread(
                model=str(model),
                policy=str(policy),
                plants=len(group),
                quantiles=dict(zip(QUANTILES, figures, strict=False)),
                within_tolerance=proportion(priced["error"].abs().to_numpy() <= 100 * tolerance),
                drivers=dict(zip(varying, figures[len(QUANTILES) :], strict=True)),
            )
        )
    return found


def region(seen: pd.DataFrame, model: str, tolerance: float) -> Region:
    """The largest safe box of drivers, found on half of the plants and tried on the other half."""
    seen = seen[seen["model"] == model]
    good = seen["error"].abs().to_numpy() <= 100 * tolerance
    values, points = seen[list(DRIVERS)].to_numpy(), seen["point"].to_numpy(dtype=int)
    # Not odd and even plants: those are the halves of the Halton sequence's first coordinate.
    choosing = points < np.median(points) if len(points) else np.zeros(0, dtype=bool)
    limits = _largest_box(values[choosing], good[choosing])
    if limits is None:
        return Region(model=model, limits=None)
    inside = np.all(values[~choosing] <= limits, axis=1)
    plants = len(set(points[~choosing][inside]))  # a plant's two policies are not independent
    return Region(
        model=model,
        limits={name: float(x) for name, x in zip(DRIVERS, limits, strict=True) if x < np.inf},
        inside=100 * float(inside.mean()),
        within_tolerance=proportion(good[~choosing][inside], plants) if plants else None,
    )


def _largest_box(values: Matrix, good: np.ndarray) -> Vector | None:
    if len(values) < FEWEST_IN_REGION:
        return None
    cuts = np.quantile(values, np.arange(1, LEVELS) / LEVELS, axis=0)
    levels = np.vstack([np.ceil(cuts * 100 - 1e-9) / 100, np.full(len(DRIVERS), np.inf)])
    cells = tuple(
        np.searchsorted(edges, column) for edges, column in zip(levels.T, values.T, strict=True)
    )
    counts = np.zeros((2, *[LEVELS] * len(DRIVERS)))
    np.add.at(counts[0], cells, 1)
    np.add.at(counts[1], cells, good)
    for axis in range(1, counts.ndim):
        counts = counts.cumsum(axis=axis)
    score = np.where(counts[1] >= PURITY * counts[0], counts[0], 0)
    if score.max() < FEWEST_IN_REGION:
        return None
    widest = np.argwhere(score == score.max())[-1]
    return levels[widest, np.arange(len(DRIVERS))]
