"""A study from start to report. Unlike the other jobs, it works in its folder all along."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from lotsim.analytic.formulas import Model, find_all
from lotsim.analytic.search import Vary
from lotsim.errors import WorkerLost
from lotsim.experiments.jobs.study import Factors, begin, describe, finish, plan_study, scored
from lotsim.experiments.results.study import Study
from lotsim.experiments.running.settings import DEFAULTS, Settings
from lotsim.experiments.studies.designs import DesignName
from lotsim.experiments.studies.store import open_store
from lotsim.files import STORE
from lotsim.parallel.pools import open_workers
from lotsim.parallel.progress import SILENT, Progress
from lotsim.reports.claims import check_unused
from lotsim.reports.folder import keep_scenario, save_study
from lotsim.scenarios import Scenario


def study(
    scenario: Scenario | None = None,
    *,
    out: str | os.PathLike[str],
    set: Factors | None = None,
    scale: Factors | None = None,
    random: int | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    policy: str | None = None,
    keep_policy: bool = False,
    vary: Vary = "batches",
    overwrite: bool = False,
    settings: Settings = DEFAULTS,
    progress: Progress = SILENT,
    models: Sequence[Model] | Model = (),
    design: DesignName | None = None,
) -> Study:
    """Run a grid around a scenario (the example by default), or `random` plants, into a folder.

    `set` gives fields new values and `scale` multiplies them; `ranges` changes the `design` of the
    random plants. Each point is optimised with the paper's formula unless `keep_policy` is set, and
    scored with every built-in formula unless `models` names some.
    The same call resumes an interrupted study.
    """
    named, varied = find_all(models), None if keep_policy else vary
    recipe, count = plan_study(
        scenario, set, scale, random, design, ranges, policy, varied, settings
    )
    description = describe(recipe, count, named)
    folder, stored_scenario = Path(out), description["inputs"]["scenario"]
    if not overwrite and not (folder / STORE).exists():
        check_unused(folder, stored_scenario)
    with open_workers(settings.jobs, settings.scheduler) as workers, open_store(folder) as store:
        begin(store, recipe, description, folder, overwrite)
        if stored_scenario:
            keep_scenario(folder, stored_scenario, overwrite)
        try:
            finish(store, recipe, scored(named), workers, progress)
        except WorkerLost as error:
            hint = "The finished points are kept, and the same command resumes the study."
            raise WorkerLost(f"{error} {hint}") from error
        return save_study(folder, store)
