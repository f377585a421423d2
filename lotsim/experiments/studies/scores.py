"""A formula's figures at one point, against the simulations stored for it.

This is done where the study was started, so a user's code never has to reach a worker.
"""

from lotsim.analytic.formula import Formula
from lotsim.experiments import comparison
from lotsim.experiments.appraisal import evaluation
from lotsim.experiments.results.simulation import Simulation
from lotsim.experiments.studies.columns import FIGURES, Row
from lotsim.experiments.studies.points import Point, Recipe
from lotsim.plant import Policy


def scores(recipe: Recipe, point: Point, row: Row, formulas: list[Formula]) -> dict[str, Row]:
    """The columns of each formula, by its key."""
    found: dict[str, Row] = {formula.key: {} for formula in formulas}
    if "runs" not in row:
        return found
    scenario, tolerance = recipe.scenario_at(point.number, point.factors), recipe.settings.tolerance
    for formula in formulas:
        name, appraised = formula.name, {}
        for prefix, run in row["runs"].items():
            policy = Policy(**run["policy"]) if "policy" in run else scenario.policy()
            if policy not in appraised:
                appraised[policy] = evaluation(formula, scenario.plant, policy)
            said, seen = appraised[policy], Simulation.model_validate(run["simulation"])
            cells: Row = {
                f"{name}_status": said.status,
                f"{name}_warnings": " ".join(said.warnings),
            }
            for figure in FIGURES:
                cells[f"{figure}_{name}"] = value = said.figure(figure)
                if value is not None and seen.costs:
                    error = comparison.percent_error(value, seen.figure(figure))
                    cells[f"{figure}_{name}_error"] = error if seen.settled else None
                    cells[f"{figure}_{name}_verdict"] = comparison.judge(
                        said, seen, figure, tolerance
                    )
            found[formula.key] |= {prefix + k: v for k, v in cells.items() if v is not None}
    return found
