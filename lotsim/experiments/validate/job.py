"""`validate`: optimise, simulate every policy in every world, and score the formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from lotsim.analytic.effective import effective_shop
from lotsim.analytic.formula import Formula
from lotsim.analytic.formulas import BUILT_IN, PAPER, REFINED, Model, find_all, paper
from lotsim.analytic.search import Vary
from lotsim.errors import InputError
from lotsim.estimation.running.estimates import Claim
from lotsim.estimation.running.probes import check_engines, watch_buffers
from lotsim.estimation.running.settings import DEFAULT_INDIFFERENCE, DEFAULTS, Settings
from lotsim.estimation.running.simulator import Case, Simulator, open_simulator
from lotsim.estimation.running.trace import schedule
from lotsim.estimation.worlds import WORLDS, build, check_world
from lotsim.experiments import reorder_checks, scoring
from lotsim.experiments.appraisal import evaluation, find_optimum, search_bounds
from lotsim.experiments.formulas import OPTIMA
from lotsim.experiments.jobs import Job, files_of
from lotsim.experiments.recommend.adviser import decision, recommendation
from lotsim.experiments.recommend.constraints import Constraints
from lotsim.experiments.recommend.fill_rates import FillRates
from lotsim.experiments.recommend.job import objective_for
from lotsim.experiments.waterfall import earlier_worlds
from lotsim.files import command_line
from lotsim.model.fields import Objective
from lotsim.model.plant import Plant, Policy
from lotsim.notices import Notice
from lotsim.parallel.progress import SILENT, Progress
from lotsim.results.base import table
from lotsim.results.simulation import Simulation
from lotsim.results.validation import (
    CHECKED_TIMES,
    LEAGUE_FIGURES,
    PolicyResult,
    Predictions,
    Validation,
)
from lotsim.scenarios import Scenario, scenario_to_dict
from lotsim.versions import versions
from lotsim.wording import listed

RECOMMENDED = "recommended"
ALL = "all"  # stands for every policy, or every world
# A plant with more steps gets the formulas' optima and the earlier worlds only if they are asked
# for. A formula's search grows with the square of the steps, and a world has queues for each.
MOST_STEPS_IN_FULL = 500


@dataclass(frozen=True)
class Entry:
    policy: Policy
    origin: Literal["scenario", "optimum", "recommendation"]


def _request(
    scenario: Scenario,
    policies: Sequence[str],
    worlds: Sequence[str],
    settings: Settings,
    formulas: Sequence[Formula] = (),
    objective: Objective | None = None,
) -> dict[str, Any]:
    """Check the arguments, and return them in a standard order that identifies the run."""
    known = [*scenario.policies, *map(scenario.unused_name, [*OPTIMA, RECOMMENDED])]
    policies, worlds = (
        [names] if isinstance(names, str) else names for names in (policies, worlds)
    )
    policies = known if ALL in policies and ALL not in known else policies
    worlds = WORLDS if ALL in worlds else worlds
    for name in policies:
        if name not in known:
            raise InputError(
                f"{scenario.source or scenario.name}: there is no policy {name!r}. "
                f"Choose from {', '.join(map(repr, known))}."
            )
    for world in worlds:
        check_world(world)
    objective_for(scenario.plant, objective)
    return {
        "scenario": scenario_to_dict(scenario),
        "settings": settings.to_dict()
        | {
            "policies": [name for name in known if name in policies],
            "worlds": [world for world in WORLDS if world in worlds],
            "models": [formula.option for formula in formulas],
            "objective": objective,
        },
    }


def validate(
    scenario: Scenario,
    *,
    policies: Sequence[str] = (),
    worlds: Sequence[str] = (),
    settings: Settings = DEFAULTS,
    progress: Progress = SILENT,
    models: Sequence[Model] | Model = (),
    objective: Objective | None = None,
) -> Validation:
    """Compare the formulas with simulation, and find which assumptions cause their errors.

    Parameters
    ----------
    scenario : Scenario
        The plant and its policies, from `load_scenario` or `scenario_from_dict`.
    policies : sequence of str, optional
        The policies to check. The default is "all": the scenario's own, the paper's optima
        "optimal-batches" and "optimal-all", and "recommended". For a plant of more than 500 steps,
        the default has no formula's optimum.
    worlds : sequence of str, optional
        The worlds to simulate. The default is "all" of `WORLDS`, which drop the paper's assumptions
        one at a time, or "factory" for a plant of more than 500 steps. The findings are about the
        last.
    settings : Settings, optional
        The seed, the precision, the run lengths and the cores to use.
    progress : Progress, optional
        Receives notes and progress. By default nothing is shown.
    models : str, callable or a sequence of them, optional
        The formulas to score, each as in `evaluate`. The default is all the built-in ones.
        Formulas that are named are also judged by the policies that they would choose.
    objective : {"whole", "paper", "lead-time"}, optional
        What "recommended" minimises. The default is the scenario's objective,
        or lead time if the plant has no costs.

    Returns
    -------
    Validation
        For each policy, the formulas' figures, the simulated ones in each world, and verdicts. A
        figure holds if the formula is shown to be within `settings.tolerance` of the simulation.

    Raises
    ------
    EnginesDisagree
        If the compiled engine and SimPy give different numbers, which is a fault in lotsim.

    Examples
    --------
    >>> import lotsim
    >>> quick = lotsim.Settings(replications=4, years=20)
    >>> result = lotsim.validate(
    ...     lotsim.load_scenario(), policies=["uniform"], worlds=["factory"], settings=quick
    ... )
    >>> result.policies["uniform"].worlds["factory"].verdicts["total"]
    'fails'
    """
    return validation_job(scenario, policies, worlds, settings, models, objective).run(progress)


def validation_job(
    scenario: Scenario,
    policies: Sequence[str],
    worlds: Sequence[str],
    settings: Settings,
    models: Sequence[Model] | Model,
    objective: Objective | None,
) -> Job[Validation]:
    """Check the arguments of `validate`. Raises InputError before anything is simulated."""
    named = find_all(models)
    asked = _request(scenario, policies, worlds, settings, named, objective)
    for formula in named:
        evaluation(formula, scenario.plant, scenario.policy(), strict=True)
    return Job(Validation, partial(_run, scenario, asked, named, settings), scenario, asked, named)


def _run(
    scenario: Scenario,
    asked: dict[str, Any],
    named: list[Formula],
    settings: Settings,
    progress: Progress,
) -> Validation:
    plant, formulas = scenario.plant, named or list(BUILT_IN.values())
    recommended, evaluate = scenario.unused_name(RECOMMENDED), scoring.evaluator(plant)
    policies, worlds = asked["settings"]["policies"], asked["settings"]["worlds"]
    is_large = len(plant.steps) > MOST_STEPS_IN_FULL
    skipped = _skipped(plant, not policies, not worlds) if is_large else []
    worlds = worlds or (WORLDS[-1:] if is_large else WORLDS)
    goal = objective_for(plant, asked["settings"]["objective"])
    vary: Vary = "batches" if goal == "lead-time" else "all"
    optima, optimised = ({}, []) if is_large and not policies else (OPTIMA, named)
    entries, papers, notes = _entries(scenario, policies, optima, vary)
    advice, decisions = None, {}

    with open_simulator(plant, settings, progress) as simulator:
        simulator = replace(
            simulator, claims=partial(_claims, scenario, evaluate, formulas, worlds[-1])
        )
        if found := [name for name, entry in entries.items() if entry.origin == "optimum"]:
            rates = FillRates.of(scenario, simulator)
            for name in found:
                entries[name] = Entry(rates.applied_to(entries[name].policy, simulator), "optimum")
        if not policies or recommended in policies:
            constraints = Constraints(scenario, goal, vary)
            advice = recommendation(constraints, simulator, DEFAULT_INDIFFERENCE, papers, formulas)
            decisions = {
                formula.name: decision(constraints, simulator, advice, formula)
                for formula in optimised
                if not scoring.gives_only_reorder_points(evaluate(formula, scenario.policy()))
            }
            if advice.policy:
                entries[recommended] = Entry(advice.policy, "recommendation")
        results = _results(scenario, entries, worlds, evaluate, named, simulator)
    result = Validation(
        versions=versions(),
        command=_command(asked["settings"]),
        **asked,
        bounds=search_bounds(scenario.bounds, "all"),
        baseline=scenario.baseline,
        policies=results,
        recommendation=advice.without(scenario.not_modelled, scenario.assumptions)
        if advice
        else None,
        decisions=decisions,
        warnings=[*scenario.warnings, *notes, *skipped],
    )
    return result.without(scenario.not_modelled, scenario.assumptions).read_from(
        files_of(scenario, *named)
    )


def _skipped(plant: Plant, optima: bool, worlds: bool) -> list[Notice]:
    """Return a notice of what a large plant's validation leaves out, if anything."""
    parts = {"--policy all": "the formulas' optimal lots"} if optima else {}
    parts |= {"--world all": "the worlds before factory"} if worlds else {}
    if not parts:
        return []
    text = (
        f"With {len(plant.steps):,} steps, {listed([*parts.values()])} could take a long time, so "
        f"they were left out. To include them, add {' '.join(parts)}."
    )
    return [Notice("skipped-for-size", text)]


def _entries(
    scenario: Scenario, wanted: Sequence[str], offered: Mapping[str, Vary], advised: Vary
) -> tuple[dict[str, Entry], Policy | None, list[Notice]]:
    """Return the policies to check, the paper's optimum, and a notice for each missing optimum.

    That optimum varies the decisions `advised`, so that it can be compared with the advice.
    """

    def is_wanted(name: str) -> bool:
        return not wanted or name in wanted

    entries = {n: Entry(p, "scenario") for n, p in scenario.policies.items() if is_wanted(n)}
    optima, missing = dict[Vary, Policy | None](), dict[str, list[str]]()
    for name, vary in offered.items():
        name = scenario.unused_name(name)
        if not (
            is_wanted(name) or (vary == advised and is_wanted(scenario.unused_name(RECOMMENDED)))
        ):
            continue
        best, reason = None, "The plant has no costs for the paper's formula to minimise."
        if scenario.plant.has_costs:
            found = find_optimum(scenario, scenario.policy(), PAPER, vary)
            best, reason = (found.policy, "") if found.costs else (None, found.reason)
        optima[vary] = best
        if best and is_wanted(name):
            entries[name] = Entry(best, "optimum")
        elif name in wanted or (is_wanted(name) and scenario.plant.has_costs):
            missing.setdefault(reason, []).append(name)
    notes = [
        Notice("no-optimum", f"There is no {' or '.join(names)}. {why}")
        for why, names in missing.items()
    ]
    return entries, optima.get(advised), notes


def _claims(
    scenario: Scenario, evaluate: scoring.Evaluator, formulas: list[Formula], last: str, case: Case
) -> list[Claim]:
    """Return the formulas' predictions that the simulation of a case must accept or reject.

    Only the last world has any. Waits need by far the most replications, so they are included only
    for the scenario's own policies.
    """
    if case.world != last or case.plant is not scenario.plant:
        return []
    is_own = case.policy in scenario.policies.values()
    said = [evaluate(formula, case.policy) for formula in formulas]
    pairs = [(name, found.figure(name)) for found in said for name in LEAGUE_FIGURES]
    return [
        (name, value) for name, value in pairs if value is not None and (is_own or name != "waits")
    ]


def _results(
    scenario: Scenario,
    entries: dict[str, Entry],
    worlds: Sequence[str],
    evaluate: scoring.Evaluator,
    named: list[Formula],
    simulator: Simulator,
) -> dict[str, PolicyResult]:
    formulas = named or list(BUILT_IN.values())
    plant, today, tolerance = scenario.plant, scenario.policy(), simulator.settings.tolerance
    policies = list(dict.fromkeys(entry.policy for entry in entries.values()))
    checks = {p: check_engines(plant, p, worlds[-1], simulator.settings.seed) for p in policies}
    before, *last = simulator.each([today, *policies], worlds[-1])
    seen: dict[Policy, list[Simulation]] = earlier_worlds(simulator, policies, worlds[:-1], last)
    stocks = watch_buffers(simulator.settings, plant, dict(zip(policies, last, strict=True)))
    steady = {p: run for p, run in zip(policies, last, strict=True) if run.performance}
    shown, watched = next(iter(steady), None), None
    if shown:
        watched = schedule(
            build(plant, shown, worlds[-1]), simulator.settings.seed, steady[shown].warmup
        )

    def result(name: str, entry: Entry) -> PolicyResult:
        policy, simulated = entry.policy, seen[entry.policy]
        papers, refined = evaluate(PAPER, policy), evaluate(REFINED, policy)
        times = paper.times(effective_shop(plant, policy))
        saving = scoring.saving(evaluate, today, policy, before, simulated[-1])
        points = reorder_checks.check_rules(plant, policy, simulated[-1])
        curves = reorder_checks.curves_to_check(simulated[-1])
        for said in (evaluate(formula, policy) for formula in named or [REFINED]):
            points += reorder_checks.check(said, plant, curves)
        return PolicyResult(
            origin=entry.origin,
            formula=papers,
            refined=refined,
            predictions=Predictions(
                **{k: table(plant.rows(getattr(times, k))) for k in CHECKED_TIMES}
            ),
            worlds={s.world: scoring.judged(papers, refined, s, tolerance) for s in simulated},
            steps=scoring.steps(papers, simulated, "total" if plant.has_costs else "lead_time"),
            saving=None if name == scenario.baseline else saving,
            engine_check=checks[policy],
            stock=stocks.get(policy),
            schedule=watched if policy == shown else None,
            reorder_points=points,
            models={
                f.name: scoring.score(
                    evaluate(f, policy), f.source, plant, simulated[-1], tolerance
                )
                for f in formulas
            },
        )

    return {name: result(name, entry) for name, entry in entries.items()}


def _command(settings: dict[str, Any]) -> str:
    """Return the command that repeats a run from the scenario.toml in its report's folder."""
    words = ["lotsim", "validate", "scenario.toml"]
    for name, option in [("policies", "--policy"), ("worlds", "--world"), ("models", "--model")]:
        words += [word for value in settings[name] for word in (option, value)]
    words += ["--objective", settings["objective"]] if settings["objective"] else []
    return command_line(words + Settings.options(settings))
