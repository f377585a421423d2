"""The commands that simulate, and the one that draws their reports again."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lotsim
from lotsim.cli import console, options as o
from lotsim.cli.formula_commands import save_policy, show_policy
from lotsim.experiments.running.settings import DEFAULT_INDIFFERENCE, DEFAULTS
from lotsim.files import RESULTS, STORE

if TYPE_CHECKING:
    from lotsim import Study

PRECISION, TOLERANCE = f"{DEFAULTS.precision:.1%}", f"{DEFAULTS.tolerance:.0%}"


def validate(
    context: typer.Context,
    scenario: o.ScenarioArgument = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this policy: the scenario's, optimal-batches, optimal-all or recommended. "
            "May be repeated.",
        ),
    ] = None,
    world: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this world. May be repeated.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The report's folder.", show_default="lotsim-report"),
    ] = None,
    overwrite: o.OverwriteOption = False,
    tolerance: o.Tolerance = TOLERANCE,
    json: o.JsonOption = False,
    seed: o.Seed = DEFAULTS.seed,
    precision: o.Precision = PRECISION,
    replications: o.Replications = None,
    years: o.Years = None,
    warmup: o.Warmup = None,
    engine: o.EngineOption = o.Engine.compiled,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Optimise, simulate, and say whether the formula can be trusted. The main job."""
    from lotsim.cli.summary import show_summary, show_warnings
    from lotsim.experiments.jobs.validate import request
    from lotsim.reports.claims import claim

    settings, loaded = o.settings(context.params), lotsim.load_scenario(scenario)
    policies, worlds = policy or [], world or []
    folder = claim(out, request(loaded, policies, worlds, settings), overwrite)
    console.warn(loaded.warnings)  # a wrong time unit is worth knowing of before the wait
    result = lotsim.validate(
        loaded, policies=policies, worlds=worlds, settings=settings, progress=console.Bars()
    )
    show_warnings(result, already=loaded.warnings)
    if json:
        console.show_json(result.to_dict())
    else:
        show_summary(result)
    page = lotsim.save_report(result, folder, overwrite=overwrite, jobs=jobs)
    if not json:
        console.say_path("Report", page)


def simulate(
    context: typer.Context,
    scenario: o.ScenarioArgument = None,
    policy: o.PolicyOption = None,
    world: Annotated[
        str, typer.Option(metavar="NAME", help="One of the eight worlds.")
    ] = "factory",
    json: o.JsonOption = False,
    seed: o.Seed = DEFAULTS.seed,
    precision: o.Precision = PRECISION,
    replications: o.Replications = None,
    years: o.Years = None,
    warmup: o.Warmup = None,
    engine: o.EngineOption = o.Engine.compiled,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Simulate one policy in one world."""
    from lotsim.reports.tables import performance_tables, simulation_table

    settings, loaded = o.settings(context.params), lotsim.load_scenario(scenario)
    result = lotsim.simulate(
        loaded, policy, world=world, settings=settings, progress=console.Bars()
    )
    console.warn(result.warnings)
    if json:
        console.show_json(result.to_dict())
    elif result.overload:
        console.say(f"Status: overloaded. {result.overload}.")
    else:
        names = loaded.plant.products, loaded.plant.stages
        for table in performance_tables(result.performance, *names) if result.performance else []:
            console.show_table(table)
        console.show_table(simulation_table(result))


def recommend(
    context: typer.Context,
    scenario: o.ScenarioArgument = None,
    vary: o.VaryOption = o.Vary.batches,
    indifference: Annotated[
        str, typer.Option(metavar="PERCENT", help="Policies closer in cost count as equally good.")
    ] = f"{DEFAULT_INDIFFERENCE:.1%}",
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where to save a scenario with this policy as its baseline.",
            show_default="recommended.toml",
        ),
    ] = None,
    overwrite: o.OverwriteOption = False,
    json: o.JsonOption = False,
    seed: o.Seed = DEFAULTS.seed,
    precision: o.Precision = PRECISION,
    replications: o.Replications = None,
    years: o.Years = None,
    warmup: o.Warmup = None,
    engine: o.EngineOption = o.Engine.compiled,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Find the policy that is cheapest in the simulated factory."""
    from lotsim.experiments.appraisal import search_bounds
    from lotsim.reports import tables

    o.check_new_file(save, overwrite)
    settings, loaded = o.settings(context.params), lotsim.load_scenario(scenario)
    zone = o.fraction("indifference", indifference)
    result = lotsim.recommend(
        loaded, vary=vary.value, indifference=zone, settings=settings, progress=console.Bars()
    )
    console.warn(result.warnings)
    if json:
        console.show_json(result.to_dict())
    elif result.policy is None:
        console.say("Status: overloaded. No policy within the bounds was found to keep up.")
    else:
        show_policy(loaded, result.policy, "Recommended policy")
        console.show_table(tables.simulation_table(result))
        console.say("\n".join(tables.advice(result)))
        console.say(tables.bounds_text(search_bounds(loaded, vary.value)))
    if result.policy and not save:
        save = o.unused_file("recommended", loaded.with_baseline("recommendation", result.policy))
    save_policy(loaded, "recommendation", result.policy, save)


def study(
    context: typer.Context,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The study's folder. The same command resumes.")
    ],
    scenario: o.ScenarioArgument = None,
    set_: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=V,V", help="Values for a field. May be repeated."),
    ] = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=F,F", help="Multiples of a field. May be repeated."),
    ] = None,
    random: Annotated[
        int | None, typer.Option(metavar="N", help="Random plants, in place of a grid.")
    ] = None,
    range_: Annotated[
        list[str] | None,
        typer.Option(
            "--range", metavar="NAME=LOW,HIGH", help="Change a range of the random plants."
        ),
    ] = None,
    policy: o.PolicyOption = None,
    keep_policy: Annotated[
        bool, typer.Option("--keep-policy", help="Do not optimise at each point.")
    ] = False,
    vary: o.VaryOption = o.Vary.batches,
    overwrite: o.OverwriteOption = False,
    tolerance: o.Tolerance = TOLERANCE,
    json: o.JsonOption = False,
    seed: o.Seed = DEFAULTS.seed,
    precision: o.Precision = PRECISION,
    replications: o.Replications = None,
    years: o.Years = None,
    warmup: o.Warmup = None,
    engine: o.EngineOption = o.Engine.compiled,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Map the formulas' error over a grid, or over random plants."""
    result = lotsim.study(
        lotsim.load_scenario(scenario) if scenario else None,
        out=out,
        set=o.assignments("set", set_),
        scale=o.assignments("scale", scale),
        random=random,
        ranges=o.ranges(range_),
        policy=policy,
        keep_policy=keep_policy,
        vary=vary.value,
        overwrite=overwrite,
        settings=o.settings(context.params),
        progress=console.Bars(),
    )
    _show_study(result, json)


def _show_study(result: "Study", json: bool) -> None:
    from lotsim.reports.study_text import study_findings

    console.warn(result.warnings)
    if json:
        console.show_json(result.to_dict())
        return
    console.show_findings(study_findings(result))
    console.say_path("Points", Path(result.folder) / "points.csv")
    console.say_path("Report", Path(result.folder) / "report.html")


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a validation or a study.")
    ],
    json: o.JsonOption = False,
) -> None:
    """Draw a stored run's report again."""
    from lotsim.cli.summary import show_summary
    from lotsim.experiments.studies.store import open_store
    from lotsim.reports.folder import draw_validation, save_study

    stored = [path for path in (folder / RESULTS, folder / STORE) if path.is_file()]
    if not stored:
        raise lotsim.InputError(f"{folder}: is not a folder with {RESULTS} or {STORE} in it.")
    if max(stored, key=lambda path: path.stat().st_mtime).name == STORE:
        with open_store(folder) as store:
            _show_study(save_study(folder, store), json)
        return
    result = lotsim.load_results(folder)
    page = draw_validation(result, folder)
    if json:
        console.show_json(result.to_dict())
    else:
        show_summary(result)
        console.say_path("Report", page)
