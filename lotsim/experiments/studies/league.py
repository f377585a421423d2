"""Which formula is closest, over all points of a study and by load and variability."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lotsim.experiments.results.study import Standing
from lotsim.experiments.studies.analysis import FEWEST_PLANTS, proportion, quantile
from lotsim.experiments.studies.columns import BASELINE

FIGURES = ("lead_time", "waits", "total")
ALL = "all"
MOST_LEVELS = 5


def league(points: pd.DataFrame, models: Sequence[str], tolerance: float) -> list[Standing]:
    """Under each point's own baseline, wherever its simulation settled."""
    found = []
    for figure in FIGURES:
        errors = pd.DataFrame({m: points[f"{BASELINE}{figure}_{m}_error"] for m in models})
        errors = errors.astype(float).dropna(how="all")
        for group, inside in _groups(points.loc[errors.index], figure == FIGURES[0]):
            part = errors[inside]
            closest = part.abs().eq(part.abs().min(axis=1), axis=0)
            for model in models:
                if len(own := part[model].dropna().to_numpy()):
                    standing = Standing(
                        model=model,
                        figure=figure,
                        group=group,
                        plants=len(part),
                        defined=len(own),
                        median=quantile(np.abs(own), 0.5),
                        ninetieth=quantile(np.abs(own), 0.9),
                        bias=float(np.median(own)),
                        within_tolerance=proportion(
                            part[model].abs().to_numpy() <= 100 * tolerance
                        ),
                        closest=100 * float((closest[model] / closest.sum(axis=1)).mean()),
                    )
                    found.append(standing)
    return found


def _groups(points: pd.DataFrame, divided: bool) -> Iterator[tuple[str, np.ndarray]]:
    yield ALL, np.ones(len(points), dtype=bool)
    if not divided:
        return
    tenths = np.floor(points[f"{BASELINE}machine_load"].to_numpy(dtype=float) * 10 + 1e-9)
    cvs = points["release_cv"].to_numpy(dtype=float).round(6)
    loads = {f"load {x / 10:g} to {(x + 1) / 10:g}": tenths == x for x in np.unique(tenths)}
    levels = {f"release cv {x:g}": cvs == x for x in np.unique(cvs)}
    for groups in (loads, levels if len(levels) <= MOST_LEVELS else {}):
        if len(groups) > 1:
            yield from ((name, x) for name, x in groups.items() if x.sum() >= FEWEST_PLANTS)
