"""One point of a study: simulating it, and scoring formulas against the stored simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lotsim.analytic.effective import effective_shop
from lotsim.analytic.formula import Formula
from lotsim.analytic.formulas import PAPER
from lotsim.analytic.shop import Shop
from lotsim.errors import InputError
from lotsim.estimation.running.simulator import Simulator
from lotsim.estimation.worlds import WORLDS
from lotsim.experiments import scoring
from lotsim.experiments.appraisal import evaluation, find_optimum
from lotsim.experiments.recommend.fill_rates import FillRates
from lotsim.experiments.reorder_checks import check, check_rules, curves_to_check
from lotsim.experiments.study.columns import (
    BASELINE,
    CHECKS,
    WAITS_OF_LEAD_TIME,
    crew_column,
    features_cell,
    step_column,
    step_width_column,
)
from lotsim.experiments.study.factors import JOB_SHOPS
from lotsim.experiments.study.plan import StudyPlan, StudyPoint
from lotsim.experiments.waterfall import earlier_worlds
from lotsim.model.plant import Plant, Policy
from lotsim.results.base import Interval, weighted_mean
from lotsim.results.formula import Evaluation
from lotsim.results.frames import Row
from lotsim.results.reorder_points import reorder_rows
from lotsim.results.simulation import Simulation
from lotsim.results.stock_curve import StockCurve
from lotsim.scenarios import Scenario

# What a row keeps of each simulation, so that any formula can be scored on it later.
STORED_KEYS = {"status", "world", "seed", "settled", "replications", "resolution", "costs"}
STORED_KEYS |= {"whole_cost", "mean_lead_time", "mean_wait", "mean_order_lead_time", "defect_cost"}
LEAD_TIME_PRECISION = 2  # times the precision, for shops that are ranked by mean lead time


def simulate_point(task: tuple[StudyPlan, StudyPoint]) -> tuple[StudyPoint, Row]:
    """Optimise and simulate a point, and return it with its row. An invalid point has a reason."""
    plan, point = task
    settings = replace(plan.settings, seed=plan.seed_at(point))
    try:
        scenario = plan.scenario_at(point)
        is_about_shops = plan.scenarios or plan.design in JOB_SHOPS
        also = LEAD_TIME_PRECISION * settings.precision if is_about_shops else None
        simulator = Simulator(scenario.plant, settings, lead_time_precision=also)
        return point, _row(scenario, plan, simulator, plan.warnings_at(point))
    except InputError as error:
        return point, {"status": "invalid", "reason": " ".join(str(error).split())}


def _row(scenario: Scenario, plan: StudyPlan, simulator: Simulator, known: Sequence[str]) -> Row:
    plant, baseline = scenario.plant, scenario.policy()
    vary = plan.vary if plant.has_costs else None
    found = (
        find_optimum(scenario, baseline, PAPER, vary)
        if vary
        else evaluation(PAPER, plant, baseline)
    )
    chosen = found.policy
    if vary and found.costs:
        chosen = FillRates.of(scenario, simulator).applied_to(chosen, simulator)
    before, after = simulator.each([baseline, chosen])
    row: Row = {"status": "ok", "products": len(plant.products), "stages": len(plant.stages)}
    shop = Shop(plant, baseline)
    row["release_cv"] = float(np.average(shop.release_cv, weights=plant.total_demand))
    row["features"] = features_cell(shop)
    if after.overload:
        row |= {"status": "overloaded", "reason": f"{after.overload}."}
    elif found.costs is None and plan.design not in JOB_SHOPS:
        row |= {"status": "undefined", "reason": found.reason}

    runs = {BASELINE: (baseline, before)}
    if found.costs or not vary:  # otherwise there is no optimum, and only the baseline has figures
        sizes = " / ".join(" ".join(map(str, sizes)) for sizes in chosen.batch_size)
        row |= {"replications": after.replications, "batch_sizes": sizes}
        runs[""] = chosen, after
    for prefix, (policy, seen) in runs.items():
        row |= {prefix + name: value for name, value in _figures(plant, policy, seen).items()}
    if vary and found.costs:
        saving = scoring.saving(scoring.evaluator(plant), baseline, chosen, before, after)
        row |= {"promised_saving": saving.promised, "refined_saving": saving.refined}
        row["ranking"] = saving.ranking
        if real := saving.simulated:
            row |= {"real_saving": real.mean, "real_saving_half_width": real.half_width}
    warnings = [*known, *(text for run in (after, before) if run.costs for text in run.warnings)]
    if plan.all_worlds and plant.has_costs:
        try:
            row |= _waterfalls(simulator, runs)
        except InputError as error:  # the factory's figures are still good
            warnings.append(f"The earlier worlds were not simulated. {error}")
    row["warnings"] = " ".join(dict.fromkeys(warnings))
    row["runs"] = {
        prefix: {"simulation": seen.model_dump(mode="json", include=STORED_KEYS)}
        | ({} if policy == baseline else {"policy": policy.to_dict()})
        for prefix, (policy, seen) in runs.items()
    }
    if curves := curves_to_check(before):
        row["curves"] = {k: curve.to_dict() for k, curve in curves.items()}
        row[CHECKS] = reorder_rows(check_rules(plant, baseline, before))
    return {column: value for column, value in row.items() if value is not None}


def _waterfalls(simulator: Simulator, runs: Mapping[str, tuple[Policy, Simulation]]) -> Row:
    """Return the steps from the paper's formula to the factory, for each policy that settles there.

    A step is filed under the world in which it ends. A world that is overloaded or does not settle
    has no step, and the next step spans it.
    """
    last = {policy: seen for policy, seen in runs.values() if seen.costs and seen.settled}
    of_total = replace(simulator.settings, precision_of=None)
    simulator = replace(simulator, settings=of_total, lead_time_precision=None)
    worlds = earlier_worlds(simulator, list(last), WORLDS[:-1], list(last.values()))
    row: Row = {}
    for prefix, (policy, _) in runs.items():
        said = evaluation(PAPER, simulator.plant, policy)
        for step in scoring.steps(said, worlds.get(policy, []), "total"):
            row.setdefault(f"{prefix}waterfall_start", step.start)
            row[prefix + step_column(step.end)] = step.change.mean
            row[prefix + step_width_column(step.end)] = step.change.half_width
    return row


def _figures(plant: Plant, policy: Policy, simulated: Simulation) -> Row:
    row: Row = drivers(plant, policy)
    for name in (*scoring.SCORED_FIGURES, *scoring.FURTHER_FIGURES):
        if seen := simulated.figure(name):
            row |= {f"{name}_simulated": seen.mean, f"{name}_half_width": seen.half_width}
    if simulated.overload:  # nothing is measured, so the load is the one that demand asks for
        load = float(Shop(plant, policy).loads.max())
        row |= {"bottleneck": simulated.overload.stage, "bottleneck_load": load}
    elif performance := simulated.performance:
        row["bottleneck"] = performance.bottleneck
        row["bottleneck_load"] = performance.bottleneck_load or max(performance.load)
        loads = [load.mean for load in performance.crew_load]
        row |= {crew_column(c.name): load for c, load in zip(plant.crews, loads, strict=True)}
        row["crew_load"] = max(loads, default=None)
        if simulated.settled and (time := performance.overall_lead_time_percentiles.get("95")):
            row |= {"lead_time_p95": time.mean, "lead_time_p95_half_width": time.half_width}
        rates = {k: rate for k, rate in enumerate(performance.fill_rate) if rate}
        if simulated.settled and rates:
            filled = weighted_mean([*rates.values()], plant.demand[[*rates]])
            row |= {"fill_rate_simulated": filled.mean, "fill_rate_half_width": filled.half_width}
    return row


def drivers(plant: Plant, policy: Policy) -> dict[str, float]:
    """Return the highest loads, α/β over all work, and the mean mismatch of successive batches."""
    shop, steps, sizes = effective_shop(plant, policy), plant.steps, policy.steps.batch_size
    after = sizes[later := steps.active & ~steps.first]
    before = np.roll(sizes, 1)[later]
    return {
        "machine_load": float(shop.load.max()),
        "operator_load": float(shop.operator_load.max()),
        "drift_ratio": float(shop.rate @ shop.repair_time / (shop.rate @ shop.run_time)),
        "batch_mismatch": float(np.mean(1 - np.gcd(before, after) / after)) if after.size else 0.0,
    }


def scores(plan: StudyPlan, point: StudyPoint, row: Row, formulas: list[Formula]) -> dict[str, Row]:
    """Return each formula's figures, errors and verdicts at a simulated point, by formula key.

    This runs where the study was started, so that a user's code never has to reach a worker.
    """
    found: dict[str, Row] = {formula.key: {} for formula in formulas}
    if "runs" not in row:
        return found
    scenario, tolerance = plan.scenario_at(point), plan.settings.tolerance
    evaluate = scoring.evaluator(scenario.plant)
    for prefix, run in row["runs"].items():
        policy = Policy(**run["policy"]) if "policy" in run else scenario.policy()
        seen = Simulation.model_validate(run["simulation"])
        for formula in formulas:
            columns = _score(formula.name, evaluate(formula, policy), seen, tolerance)
            found[formula.key] |= {prefix + k: v for k, v in columns.items() if v is not None}
    curves = {int(k): StockCurve(**curve) for k, curve in row.get("curves", {}).items()}
    for formula in formulas if curves else ():
        checks = check(evaluate(formula, scenario.policy()), scenario.plant, curves)
        found[formula.key][CHECKS] = reorder_rows(checks)
    return found


def _score(name: str, said: Evaluation, seen: Simulation, tolerance: float) -> Row:
    """Return one formula's columns. An error in percent needs a settled figure above zero."""

    def sound(figure: str) -> Interval | None:
        found = seen.figure(figure)
        return found if found and seen.settled and found.low > 0 else None

    row: Row = {f"{name}_status": said.status, f"{name}_warnings": " ".join(said.warnings)}
    for figure in scoring.scored_figures(said):
        row[f"{figure}_{name}"] = value = said.figure(figure)
        if value is not None and seen.costs:
            row[f"{figure}_{name}_error"] = scoring.percent_error(value, sound(figure))
            row[f"{figure}_{name}_verdict"] = scoring.judge(said, seen, figure, tolerance)
    if said.mean_wait is not None and seen.mean_wait and (time := sound("lead_time")):
        excess = said.mean_wait - seen.mean_wait.mean
        row[f"{WAITS_OF_LEAD_TIME}_{name}_error"] = 100 * excess / time.mean
    return row
