"""The main job: optimise, simulate every policy in every world, and compare."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.errors import InputError
from lotsim.experiments import comparison
from lotsim.experiments.appraisal import appraise, search_bounds
from lotsim.experiments.jobs.formulas import OPTIMA, optimize
from lotsim.experiments.jobs.recommend import choose
from lotsim.experiments.results.base import table
from lotsim.experiments.results.simulation import Recommendation
from lotsim.experiments.results.validation import (
    CHECKED_TIMES,
    PolicyResult,
    Predictions,
    Stock,
    Validation,
)
from lotsim.experiments.running.probes import STOCK_DELIVERIES, check_engines, watch_buffer
from lotsim.experiments.running.settings import DEFAULT_INDIFFERENCE, DEFAULTS, Settings
from lotsim.experiments.running.simulator import Simulator, open_simulator
from lotsim.experiments.worlds import WORLDS, check_world
from lotsim.parallel.progress import SILENT, Progress, announce_searches
from lotsim.plant import Policy
from lotsim.scenarios import Scenario, scenario_to_dict
from lotsim.versions import versions

RECOMMENDED = "recommended"


@dataclass(frozen=True)
class Entry:
    policy: Policy
    origin: Literal["scenario", "optimum", "recommendation"]


def request(
    scenario: Scenario, policies: Sequence[str], worlds: Sequence[str], settings: Settings
) -> dict[str, Any]:
    """What a validation is asked to do, checked and in a standard order. It identifies a run."""
    known = [*scenario.policies, *map(scenario.unused_name, [*OPTIMA, RECOMMENDED])]
    policies, worlds = (
        [names] if isinstance(names, str) else names for names in (policies, worlds)
    )
    for name in policies:
        if name not in known:
            raise InputError(
                f"{scenario.source or scenario.name}: there is no policy {name!r}. "
                f"Choose from {', '.join(map(repr, known))}."
            )
    for world in worlds:
        check_world(world)
    return {
        "scenario": scenario_to_dict(scenario),
        "settings": settings.to_dict()
        | {
            "policies": [name for name in known if name in policies],
            "worlds": [world for world in WORLDS if world in worlds],
        },
    }


def validate(
    scenario: Scenario,
    *,
    policies: Sequence[str] = (),
    worlds: Sequence[str] = (),
    settings: Settings = DEFAULTS,
    progress: Progress = SILENT,
) -> Validation:
    """Compare the formulas with simulation, by default for every policy in all eight worlds.

    The policies are the scenario's own, the paper's optima `optimal-batches` and `optimal-all`,
    and `recommended`.
    """
    asked = request(scenario, policies, worlds, settings)
    policies, worlds = asked["settings"]["policies"], asked["settings"]["worlds"] or WORLDS
    searches = len(set(policies) - set(scenario.policies)) if policies else len(OPTIMA) + 1
    announce_searches(scenario.plant.shape, searches, progress)
    with open_simulator(scenario.plant, settings, progress) as simulator:
        entries, recommendation, notes = _entries(scenario, policies, simulator)
        checks = {
            name: check_engines(scenario.plant, entry.policy, worlds[-1], settings.seed)
            for name, entry in entries.items()
        }
        cases = [(entry.policy, world) for entry in entries.values() for world in worlds]
        simulator.run([*cases, (scenario.policy(), worlds[-1])])
        stocks = _stocks(simulator, entries) if "factory" in worlds else {}
        results = {
            name: _policy_result(scenario, name, entry, worlds, simulator).model_copy(
                update={"engine_check": checks[name], "stock": stocks.get(name)}
            )
            for name, entry in entries.items()
        }
    return Validation(
        versions=versions(),
        command=_command(asked["settings"]),
        **asked,
        bounds=search_bounds(scenario, "all"),
        baseline=scenario.baseline,
        policies=results,
        recommendation=recommendation,
        warnings=[*scenario.warnings, *notes],
    )


def _entries(
    scenario: Scenario, wanted: Sequence[str], simulator: Simulator
) -> tuple[dict[str, Entry], Recommendation | None, list[str]]:
    """The policies to compare, the recommendation among them, and why any is missing."""

    def is_wanted(name: str) -> bool:
        return not wanted or name in wanted

    entries = {n: Entry(p, "scenario") for n, p in scenario.policies.items() if is_wanted(n)}
    recommended, recommendation, notes = scenario.unused_name(RECOMMENDED), None, []
    for name, vary in OPTIMA.items():
        name, recommends = scenario.unused_name(name), vary == "all" and is_wanted(recommended)
        if not (is_wanted(name) or recommends):
            continue
        optimum = optimize(scenario, vary=vary)
        if is_wanted(name) and optimum.costs:
            entries[name] = Entry(optimum.policy, "optimum")
        elif is_wanted(name):
            notes.append(f"There is no {name}. {optimum.warnings[0]}")
        if recommends:
            recommendation = choose(scenario, simulator, optimum, DEFAULT_INDIFFERENCE)
            if recommendation.policy:
                entries[recommended] = Entry(recommendation.policy, "recommendation")
    return entries, recommendation, notes


def _policy_result(
    scenario: Scenario, name: str, entry: Entry, worlds: Sequence[str], simulator: Simulator
) -> PolicyResult:
    plant, tolerance = scenario.plant, simulator.settings.tolerance
    formula, refined = (
        appraise(plant, entry.policy, "paper"),
        appraise(plant, entry.policy, "refined"),
    )
    simulated = simulator.run([(entry.policy, world) for world in worlds])
    predicted = paper.predict(plant, entry.policy)
    saving = None
    if name != scenario.baseline:
        before = simulator.run([(scenario.policy(), worlds[-1])])[0]
        saving = comparison.saving(plant, scenario.policy(), entry.policy, before, simulated[-1])
    return PolicyResult(
        origin=entry.origin,
        formula=formula,
        refined=refined,
        predictions=Predictions(**{k: table(getattr(predicted, k)) for k in CHECKED_TIMES}),
        worlds={s.world: comparison.compare(formula, refined, s, tolerance) for s in simulated},
        steps=comparison.steps(formula, simulated),
        saving=saving,
    )


def _stocks(simulator: Simulator, entries: dict[str, Entry]) -> dict[str, Stock]:
    """For each steady policy, the course of the one buffer that is costliest under any of them."""
    plant, steady, waits = simulator.plant, {}, []
    for name, entry in entries.items():
        if checks := simulator.run([(entry.policy, "factory")])[0].checks:
            steady[name] = entry.policy
            waits.append(np.nan_to_num(np.array(checks.buffer_wait, dtype=float)))
    if not steady or len(plant.stages) == 1:
        return {}
    costs = (np.max(waits, axis=0) * plant.demand[:, None] * plant.value_before)[:, 1:]
    i, before = map(int, np.unravel_index(costs.argmax(), costs.shape))
    largest = max(policy.batch_size[i, before : before + 2].max() for policy in steady.values())
    years = float(STOCK_DELIVERIES * largest / plant.demand[i])
    return {
        name: watch_buffer(plant, policy, simulator.settings, (i, before + 1), years)
        for name, policy in steady.items()
    }


def _command(settings: dict[str, Any]) -> str:
    """The command that repeats a run, given the scenario.toml that is saved beside its report."""
    words = ["lotsim", "validate", "scenario.toml"]
    for name, option in [("policies", "--policy"), ("worlds", "--world")]:
        words += [word for value in settings[name] for word in (option, value)]
    return shlex.join(words + Settings.options(settings))
