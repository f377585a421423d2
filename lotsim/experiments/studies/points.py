"""The work at one point of a study, and the row that records it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lotsim.analytic.costs import TERMS
from lotsim.analytic.formulas import paper
from lotsim.analytic.search import Vary
from lotsim.errors import InputError
from lotsim.experiments import comparison
from lotsim.experiments.appraisal import appraise, find_optimum
from lotsim.experiments.running.settings import Settings
from lotsim.experiments.running.simulator import Simulator
from lotsim.experiments.studies import grid, random_plants
from lotsim.plant import Plant, Policy
from lotsim.scenarios import Scenario

Row = dict[str, Any]
DRIVERS = ("machine_load", "operator_load", "drift_ratio", "batch_mismatch")
MODELS = ("paper", "refined")
_FIGURES = (
    "simulated",
    "half_width",
    *(m + end for m in MODELS for end in ("", "_error", "_verdict")),
)
# The columns of points.csv after the point's number and its factors.
COLUMNS = (
    "status",
    "reason",
    "products",
    "stages",
    *DRIVERS,
    *(f"{term}_{figure}" for term in ("total", *TERMS[:-1]) for figure in _FIGURES),
    *(f"baseline_{name}" for name in (*DRIVERS, *(f"total_{figure}" for figure in _FIGURES))),
    "promised_saving",
    "refined_saving",
    "real_saving",
    "real_saving_half_width",
    "ranking",
    "replications",
    "batch_sizes",
    "warnings",
)


@dataclass(frozen=True)
class Recipe:
    """What all points of a study share. It has a scenario and a grid, or else ranges."""

    scenario: Scenario | None
    axes: tuple[grid.Axis, ...]
    ranges: random_plants.Ranges
    vary: Vary | None  # None keeps the policy
    settings: Settings


@dataclass(frozen=True)
class Point:
    number: int
    key: str
    factors: dict[str, Any]


def work(recipe: Recipe, point: Point) -> tuple[Point, Row]:
    """Optimise, simulate and compare. A point that cannot be done is a row with its reason."""
    settings = recipe.settings
    try:
        if recipe.scenario:  # all points share random numbers, which makes curves smooth
            scenario = grid.changed(recipe.scenario, recipe.axes, point.factors)
        else:
            scenario = random_plants.random_plant(
                point.factors, recipe.ranges, settings.seed, point.number
            )
            own = np.random.SeedSequence(settings.seed, spawn_key=(point.number, 0))
            settings = replace(settings, seed=int(own.generate_state(1)[0]))
        return point, _row(scenario, recipe.vary, Simulator(scenario.plant, settings))
    except InputError as error:
        return point, {"status": "invalid", "reason": " ".join(str(error).split())}


def _row(scenario: Scenario, vary: Vary | None, simulator: Simulator) -> Row:
    plant, baseline = scenario.plant, scenario.policy()
    found = find_optimum(scenario, baseline, vary) if vary else appraise(plant, baseline, "paper")
    before, after = simulator.run([(baseline, "factory"), (found.policy, "factory")])
    row: Row = {"status": "ok", "products": len(plant.products), "stages": len(plant.stages)}
    if after.overload:
        row |= {"status": "overloaded", "reason": f"{after.overload}."}
    elif found.costs is None:
        row |= {"status": "undefined", "reason": found.warnings[0]}

    if found.costs or not vary:  # otherwise there is no optimum, and only the baseline has figures
        sizes = " / ".join(" ".join(map(str, sizes)) for sizes in found.policy.batch_size)
        row |= _figures(simulator, found.policy)
        row |= {"replications": after.replications, "batch_sizes": sizes}
    row |= {f"baseline_{name}": value for name, value in _figures(simulator, baseline).items()}
    if vary and found.costs:
        saving = comparison.saving(plant, baseline, found.policy, before, after)
        row |= {"promised_saving": saving.promised, "refined_saving": saving.refined}
        row["ranking"] = saving.ranking
        if real := saving.simulated:
            row |= {"real_saving": real.mean, "real_saving_half_width": real.half_width}
    doubts = dict.fromkeys(text for run in (after, before) if run.costs for text in run.warnings)
    row["warnings"] = " ".join(doubts)
    return {column: row[column] for column in COLUMNS if row.get(column) is not None}


def _figures(simulator: Simulator, policy: Policy) -> Row:
    """A policy's drivers, and each term by simulation and by both formulas."""
    plant, simulated = simulator.plant, simulator.run([(policy, "factory")])[0]
    row: Row = drivers(plant, policy)
    for term, cost in (simulated.costs or {}).items():
        row |= {f"{term}_simulated": cost.mean, f"{term}_half_width": cost.half_width}
    for formula in (appraise(plant, policy, "paper"), appraise(plant, policy, "refined")):
        row |= {f"{term}_{formula.model}": cost for term, cost in (formula.costs or {}).items()}
        verdicts = comparison.verdicts(formula, simulated, simulator.settings.tolerance)
        for term, error in (comparison.errors(formula, simulated) or {}).items():
            row[f"{term}_{formula.model}_error"] = (
                error.percent_of_term if simulated.settled else None
            )
            row[f"{term}_{formula.model}_verdict"] = verdicts[term]
    return row


def drivers(plant: Plant, policy: Policy) -> dict[str, float]:
    """The busiest stage's loads, α/β over all work, and the mean share of a batch left forming."""
    machine_load, operator_load = paper.loads(plant, policy)
    ratios = paper.drift_rates(plant, policy) / plant.repair_rate
    before, after = policy.batch_size[:, :-1], policy.batch_size[:, 1:]
    return {
        "machine_load": float(machine_load.max()),
        "operator_load": float(operator_load.max()),
        "drift_ratio": float(np.average(ratios, weights=plant.demand[:, None] * plant.unit_time)),
        "batch_mismatch": float(np.mean(1 - np.gcd(before, after) / after)) if after.size else 0.0,
    }
