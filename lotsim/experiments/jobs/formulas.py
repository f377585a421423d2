"""The jobs that need no simulation."""

from typing import get_args

from lotsim.analytic.search import Vary
from lotsim.errors import InputError
from lotsim.experiments.appraisal import appraise, find_optimum
from lotsim.experiments.results.formula import Evaluation, Method, Model, Optimization
from lotsim.plant import Policy
from lotsim.scenarios import Scenario, scenario_from_dict, scenario_to_dict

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


def evaluate(
    scenario: Scenario, policy: str | Policy | None = None, *, model: Model = "paper"
) -> Evaluation:
    """Price a policy with the paper's formula or the refined one."""
    check_choice("model", model, Model)
    result = appraise(scenario.plant, chosen_policy(scenario, policy), model)
    return result.warned(*scenario.warnings)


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
    start = chosen_policy(scenario, policy)
    return find_optimum(scenario, start, vary, uniform, method, model)
