"""What a formula says of a policy, and which policy it prefers, as results."""

from lotsim.analytic.costs import Appraisal
from lotsim.analytic.formulas import paper
from lotsim.analytic.search import Infeasible, Optimum, Vary, global_search, pattern_search
from lotsim.experiments.results.formula import Evaluation, Method, Model, Optimization
from lotsim.plant import DECISIONS, Plant, Policy
from lotsim.scenarios import Scenario


def appraise(plant: Plant, policy: Policy, model: Model) -> Evaluation:
    appraisal: Appraisal
    if model == "paper":
        appraisal = paper.evaluate(plant, policy)
    else:
        from lotsim.analytic.formulas import refined

        appraisal = refined.evaluate(plant, policy)
    return Evaluation(
        status=appraisal.status,
        model=model,
        policy=policy,
        costs=appraisal.costs.to_dict() if appraisal.costs else None,
        warnings=list(appraisal.warnings),
    )


def search_bounds(scenario: Scenario, vary: Vary) -> dict[str, list[list[list[float]]]]:
    """Low and high, for each decision that varies."""
    low, high = scenario.bounds.low.to_dict(), scenario.bounds.high.to_dict()
    return {name: [low[name], high[name]] for name in DECISIONS[: 3 if vary == "all" else 1]}


def find_optimum(
    scenario: Scenario,
    start: Policy,
    vary: Vary,
    uniform: bool = False,
    method: Method | None = None,
    model: Model = "paper",
) -> Optimization:
    notes = list(scenario.warnings)
    if (model, method) == ("refined", "pattern"):
        notes.append("Pattern search cannot follow the refined formula, so the search was global.")
    method = "global" if model == "refined" else method or "pattern"
    try:
        optimum, gap = _search(scenario, start, vary, uniform, method, model)
        found = appraise(scenario.plant, optimum.policy, model)
    except Infeasible as error:
        optimum, gap = Optimum(start, exact=False), None
        found = Evaluation(
            status="undefined", model=model, policy=start, costs=None, warnings=[str(error)]
        )
    return Optimization(
        **dict(found.warned(*notes)),
        vary=vary,
        uniform=uniform,
        method=method,
        exact=optimum.exact,
        pattern_search_gap=gap,
        bounds=search_bounds(scenario, vary),
    )


def _search(
    scenario: Scenario, start: Policy, vary: Vary, uniform: bool, method: Method, model: Model
) -> tuple[Optimum, float | None]:
    """The optimum and, after a global search, how much more pattern search's result costs."""
    problem = scenario.plant, start, scenario.bounds, vary, uniform
    if model == "refined":
        from lotsim.analytic.search.refined import refined_search

        return refined_search(*problem), None
    local = pattern_search(*problem)
    if method == "pattern":
        return local, None
    best = global_search(*problem)
    dearer, cheaper = (paper.evaluate(scenario.plant, o.policy).costs for o in (local, best))
    return best, max(dearer.total - cheaper.total, 0.0) if dearer and cheaper else None
