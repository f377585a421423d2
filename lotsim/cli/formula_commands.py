"""The commands that need no simulation."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lotsim
from lotsim.cli import console, options as o
from lotsim.parallel.progress import announce_searches

if TYPE_CHECKING:
    from lotsim import Evaluation, Policy, Scenario


def show_policy(scenario: "Scenario", policy: "Policy", title: str) -> None:
    from lotsim.reports.tables import policy_table

    console.show_table(policy_table(policy, scenario.plant.products, scenario.plant.stages, title))


def _show_costs(result: "Evaluation") -> None:
    from lotsim.reports.tables import formula_table

    console.show_table(formula_table(result))
    if result.costs is None:
        console.say(f"Status: undefined. {result.warnings[0]}")


def evaluate(
    scenario: o.ScenarioArgument = None,
    policy: o.PolicyOption = None,
    model: o.ModelOption = o.Model.paper,
    json: o.JsonOption = False,
) -> None:
    """Price a policy with a formula."""
    result = lotsim.evaluate(lotsim.load_scenario(scenario), policy, model=model.value)
    console.warn(result.warnings)
    if json:
        console.show_json(result.to_dict())
    else:
        _show_costs(result)


def optimize(
    scenario: o.ScenarioArgument = None,
    policy: Annotated[
        str | None,
        typer.Option(metavar="START", help="The policy to start from.", show_default="the first"),
    ] = None,
    vary: o.VaryOption = o.Vary.batches,
    uniform: Annotated[bool, typer.Option("--uniform", help="One batch size per product.")] = False,
    method: Annotated[
        o.Method | None,
        typer.Option(help="The paper's pattern search, or a global one.", show_default="pattern"),
    ] = None,
    model: o.ModelOption = o.Model.paper,
    save: o.SaveOption = None,
    overwrite: o.OverwriteOption = False,
    json: o.JsonOption = False,
) -> None:
    """Find the policy that a formula prices lowest."""
    from lotsim.reports.tables import bounds_text

    o.check_new_file(save, overwrite)
    loaded = lotsim.load_scenario(scenario)
    announce_searches(loaded.plant.shape, 2 if method == "global" else 1, console.Bars())
    result = lotsim.optimize(
        loaded,
        policy,
        vary=vary.value,
        uniform=uniform,
        method=method.value if method else None,
        model=model.value,
    )
    console.warn(result.warnings)
    if json:
        console.show_json(result.to_dict())
    else:
        if result.costs:
            show_policy(
                loaded, result.policy, "Exact optimum" if result.exact else "Best policy found"
            )
        _show_costs(result)
        if result.pattern_search_gap is not None:
            console.say(f"Pattern search ends ${result.pattern_search_gap:,.2f} a year above this.")
        console.say(bounds_text(result.bounds))
    save_policy(loaded, "optimum", result.policy if result.costs else None, save)


def save_policy(
    scenario: "Scenario", name: str, policy: "Policy | None", path: Path | None
) -> None:
    if path and policy:
        lotsim.save_scenario(scenario.with_baseline(name, policy), path)
        console.err.print(f"Saved as the baseline of {path}", soft_wrap=True)
    elif path:
        console.warn([f"There is no policy to save, so {path} was not written."])


def reproduce(json: o.JsonOption = False) -> None:
    """Recompute the paper's Tables 2 to 4, and optimise each row again."""
    from lotsim.reports.tables import reproduction_table

    result = lotsim.reproduce()
    if json:
        console.show_json(result.to_dict())
    else:
        console.show_table(reproduction_table(result))
