"""A study: the formulas against simulation at many points, stored as they finish."""

import hashlib
import json
import shlex
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from lotsim.analytic.search import Vary
from lotsim.errors import InputError
from lotsim.experiments.jobs.formulas import check_choice
from lotsim.experiments.running.settings import Settings
from lotsim.experiments.studies import grid, random_plants
from lotsim.experiments.studies.points import Point, Recipe, work
from lotsim.experiments.studies.store import Store
from lotsim.limits import MAX_STUDY_POINTS
from lotsim.parallel.progress import LONG_SECONDS, Progress, duration
from lotsim.parallel.workers import Workers
from lotsim.scenarios import Scenario, load_scenario, scenario_to_dict
from lotsim.versions import FORMAT_VERSION, versions

Factors = Mapping[str, Sequence[float | str]]
POINTS_FOR_PROCESSES = 30  # fewer are done before processes would have started
SECONDS_BEFORE_FORECAST = 10


def plan_study(
    scenario: Scenario | None,
    set: Factors | None,
    scale: Factors | None,
    random: int | None,
    ranges: Mapping[str, tuple[float, float]] | None,
    policy: str | None,
    keep_policy: bool,
    vary: Vary,
    settings: Settings,
) -> tuple[Recipe, dict[str, Any]]:
    """Check what is asked. The description is stored with the points, and identifies the study."""
    check_choice("vary", vary, Vary)
    if (random is None) == (not set and not scale):
        raise InputError("A study needs either --set and --scale, or --random, but not both.")
    recipe = Recipe(None, (), {}, None if keep_policy else vary, settings)
    if random is None:
        if ranges:
            raise InputError("--range shapes random plants, so it needs --random.")
        scenario = scenario or load_scenario()
        name = scenario.baseline if policy is None else policy
        scenario = replace(scenario, policies={name: scenario.policy(name)})
        axes = tuple(grid.axes(scenario.plant, set or {}, scale or {}))
        recipe, count = replace(recipe, scenario=scenario, axes=axes), grid.size(axes)
    elif scenario or policy:
        raise InputError("--random makes plants of its own. Leave out the scenario and --policy.")
    else:
        recipe, count = replace(recipe, ranges=random_plants.full_ranges(ranges or {})), random
    if not 1 <= count <= MAX_STUDY_POINTS:
        raise InputError(
            f"This study has {count:,} points; it must have from 1 to {MAX_STUDY_POINTS:,}."
        )
    return recipe, _describe(recipe, count)


def begin(
    store: Store, recipe: Recipe, description: dict[str, Any], folder: Path, overwrite: bool
) -> None:
    """Make this the store's study, unless it is already."""
    if not _is_under_way(store, description, folder, overwrite):
        store.begin(description, _points(recipe, description["points"], description))


def _describe(recipe: Recipe, count: int) -> dict[str, Any]:
    scenario = recipe.scenario
    inputs = {
        "scenario": scenario and scenario_to_dict(scenario),
        "grid": {axis.column: list(axis.values) for axis in recipe.axes},
        "random": None if scenario else count,
        "ranges": {name: list(limits) for name, limits in recipe.ranges.items()},
        "vary": recipe.vary,
        "settings": recipe.settings.to_dict(),
    }
    return {
        "inputs": inputs,
        "versions": versions(),
        "points": count,
        "factors": [axis.column for axis in recipe.axes] or list(random_plants.COORDINATES),
        "command": _command(recipe, count),
        "warnings": list(scenario.warnings) if scenario else [],
    }


def _command(recipe: Recipe, count: int) -> str:
    """The command that resumes the study, from inside its folder."""

    def listed(values: Sequence[float | str]) -> str:
        return ",".join(str(value).removesuffix(".0") for value in values)

    words = ["scenario.toml"] if recipe.scenario else ["--random", str(count)]
    for axis in recipe.axes:
        name = axis.column.removesuffix(grid.SCALE) if axis.scales else axis.column
        words += ["--scale" if axis.scales else "--set", f"{name}={listed(axis.values)}"]
    for name, limits in recipe.ranges.items():
        if limits != random_plants.FACTORS[name].default:
            words += ["--range", f"{name}={listed(limits)}"]
    words += ["--vary", recipe.vary] if recipe.vary else ["--keep-policy"]
    options = Settings.options(recipe.settings.to_dict())
    return shlex.join(["lotsim", "study", "--out", ".", *words, *options])


def _basis(description: dict[str, Any]) -> dict[str, Any]:
    """Everything on which the numbers depend."""
    found = description["versions"]
    used = {name: found[name] for name in ("lotsim", "numpy", "scipy")}
    return description["inputs"] | {"versions": used | {"format": FORMAT_VERSION}}


def _is_under_way(store: Store, wanted: dict[str, Any], folder: Path, overwrite: bool) -> bool:
    stored = store.description()
    if stored is None:
        return False
    old, new = _basis(stored), _basis(wanted)
    changes = [key for key in new if json.dumps(new[key]) != json.dumps(old.get(key))]
    if changes and not overwrite:
        raise InputError(
            f"{folder}: holds a different study (it differs in: {', '.join(changes)}). Choose "
            "another folder, or add --overwrite, which reuses only points with the same inputs."
        )
    return not changes


def _points(recipe: Recipe, count: int, description: dict[str, Any]) -> Iterator[Point]:
    """Each point with its key. The study's extent is left out of it, so a study can be widened."""
    shared = {k: v for k, v in _basis(description).items() if k not in ("grid", "random")}
    stem = hashlib.sha256(json.dumps(shared).encode())
    design = random_plants.design(count, recipe.ranges, recipe.settings.seed)
    places: Iterator[Mapping[str, Any]] = grid.points(recipe.axes) if recipe.scenario else design
    for number, factors in enumerate(places):
        key = stem.copy()
        key.update(json.dumps([factors, None if recipe.scenario else number]).encode())
        yield Point(number, key.hexdigest(), dict(factors))


def finish(store: Store, recipe: Recipe, workers: Workers, progress: Progress) -> None:
    """Work through the missing points, and say early how long they will take."""
    missing, started, announced = store.missing(), time.monotonic(), False
    processes = len(missing) >= POINTS_FOR_PROCESSES or recipe.settings.engine == "simpy"
    results = workers.map(partial(work, recipe), missing, processes, ordered=False)
    for done, (point, row) in enumerate(progress.track(results, len(missing), "Points"), 1):
        store.add(point, row)
        elapsed = time.monotonic() - started
        if not announced and elapsed > SECONDS_BEFORE_FORECAST and done >= 2 * workers.count:
            announced, left = True, elapsed / done * (len(missing) - done)
            if left > LONG_SECONDS:
                progress.note(
                    f"The other {len(missing) - done:,} points will take about {duration(left)}."
                )
