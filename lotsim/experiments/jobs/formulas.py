"""The jobs that need no simulation."""

from typing import get_args

from lotsim.analytic import paper
from lotsim.analytic.costs import Appraisal
from lotsim.analytic.plant import DECISIONS, Plant, Policy
from lotsim.analytic.search import Infeasible, Optimum, Vary, global_search, pattern_search
from lotsim.experiments.errors import InputError
from lotsim.experiments.results.formula import Evaluation, Method, Model, Optimization
from lotsim.experiments.scenarios import Scenario, scenario_from_dict, scenario_to_dict

OPTIMA: dict[str, Vary] = {"optimal-batches": "batches", "optimal-all": "all"}


def check_choice(name: str, value: str, choices: object) -> None:
    """Refuse a value that a Literal type does not list."""
    if value not in get_args(choices):
        raise InputError(f"{name} is {value!r}. Choose from {', '.join(get_args(choices))}.")


def chosen_policy(scenario: Scenario, policy: str | Policy | None) -> Policy:
    """A policy given by name, as a value, or not at all, which means the baseline."""
    if isinstance(policy, str) and policy in OPTIMA and policy not in scenario.policies:
        optimum = optimize(scenario, vary=OPTIMA[policy])
        if optimum.costs is None:
            raise InputError(f"There is no {policy}. {optimum.warnings[0]}")
        return optimum.policy
    if not isinstance(policy, Policy):
        return scenario.policy(policy)
    # It passes the same checks as a policy in a file.
    data = scenario_to_dict(scenario) | {"policies": {"given": policy.to_dict()}}
    return scenario_from_dict(data).policy()


def appraise(plant: Plant, policy: Policy, model: Model) -> Evaluation:
    appraisal: Appraisal
    if model == "paper":
        appraisal = paper.evaluate(plant, policy)
    else:
        from lotsim.analytic import refined

        appraisal = refined.evaluate(plant, policy)
    return Evaluation(
        status=appraisal.status,
        model=model,
        policy=policy,
        costs=appraisal.costs.to_dict() if appraisal.costs else None,
        warnings=list(appraisal.warnings),
    )


def evaluate(
    scenario: Scenario, policy: str | Policy | None = None, *, model: Model = "paper"
) -> Evaluation:
    """Price a policy with the paper's formula or the refined one."""
    check_choice("model", model, Model)
    result = appraise(scenario.plant, chosen_policy(scenario, policy), model)
    return result.warned(*scenario.warnings)


def search_bounds(scenario: Scenario, vary: Vary) -> dict[str, list[list[list[float]]]]:
    """Low and high, for each decision that varies."""
    low, high = scenario.bounds.low.to_dict(), scenario.bounds.high.to_dict()
    return {name: [low[name], high[name]] for name in DECISIONS[: 3 if vary == "all" else 1]}


def optimize(
    scenario: Scenario,
    policy: str | Policy | None = None,
    *,
    vary: Vary = "batches",
    uniform: bool = False,
    method: Method | None = None,
    model: Model = "paper",
) -> Optimization:
    """Search from a policy for the one that a formula prices lowest.

    The method defaults to the paper's pattern search. The refined formula jumps from one batch
    size to the next, which defeats that method, so it is always searched globally.
    """
    check_choice("vary", vary, Vary)
    check_choice("model", model, Model)
    check_choice("method", method or "pattern", Method)
    notes = list(scenario.warnings)
    if (model, method) == ("refined", "pattern"):
        notes.append("Pattern search cannot follow the refined formula, so the search was global.")
    method = "global" if model == "refined" else method or "pattern"
    start = chosen_policy(scenario, policy)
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
        from lotsim.analytic.refined import refined_search

        return refined_search(*problem), None
    local = pattern_search(*problem)
    if method == "pattern":
        return local, None
    best = global_search(*problem)
    dearer, cheaper = (paper.evaluate(scenario.plant, o.policy).costs for o in (local, best))
    return best, max(dearer.total - cheaper.total, 0.0) if dearer and cheaper else None
