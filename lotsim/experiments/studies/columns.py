"""The columns of points.csv."""

from collections.abc import Sequence
from typing import Any

from lotsim.analytic.costs import TERMS
from lotsim.analytic.formulas import PAPER, REFINED

Row = dict[str, Any]
BASELINE = "baseline_"  # begins the columns about the baseline
DRIVERS = ("machine_load", "operator_load", "drift_ratio", "batch_mismatch")
ADDED = ("lead_time", "waits", "whole_cost")  # to the released figures, which are the terms
FIGURES = (*TERMS, *ADDED)
RELEASED_MODELS = (PAPER.name, REFINED.name)  # which every study scores
_SIMULATED = ("simulated", "half_width")


def _of(model: str) -> list[str]:
    return [model + end for end in ("", "_error", "_verdict")]


def columns(models: Sequence[str]) -> list[str]:
    """Those after the point's number and its factors. The released ones keep their places."""
    released = [*_SIMULATED, *(end for model in RELEASED_MODELS for end in _of(model))]
    found = ["status", "reason", "products", "stages", *DRIVERS]
    found += [f"{term}_{end}" for term in ("total", *TERMS[:-1]) for end in released]
    found += [BASELINE + name for name in (*DRIVERS, *(f"total_{end}" for end in released))]
    found += ["promised_saving", "refined_saving", "real_saving", "real_saving_half_width"]
    found += ["ranking", "replications", "batch_sizes", "warnings", "release_cv"]
    ends = [*_SIMULATED, *(end for model in models for end in _of(model))]
    for prefix in ("", BASELINE):
        found += [f"{prefix}{figure}_{end}" for figure in (*ADDED, "total") for end in ends]
        found += [f"{prefix}{model}_{note}" for model in models for note in ("status", "warnings")]
    return list(dict.fromkeys(found))
