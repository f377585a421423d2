"""Do the paired intervals of `compare` cover the truth, and how long do the levers take?

Each seed runs the whole procedure: pilots, shared run lengths and the stopping rule.
"""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

import joblib
import numpy as np

import lotsim
from benchmarks.measure import command, race, show
from lotsim.parallel.workers import Backend, Workers

WORKBOOK = Path(__file__).parents[1] / "tests/data/floor/machine-shop.xlsx"
DEMAND, UNIT_TIME, SETUP_COST, STOCK_PRICE = 1000, 7e-4, 0.01, 1
# By option: its demand, unit time and machines.
OPTIONS = {
    "machines=2": (DEMAND, UNIT_TIME, 2),
    "unit_time*0.98": (DEMAND, 0.98 * UNIT_TIME, 1),
    "demand*1.1": (1.1 * DEMAND, UNIT_TIME, 1),
}


def queue() -> lotsim.Scenario:
    """M/M/1 at a load of 70%, with a cost for each job and for each job-year."""
    job = {"name": "Job", "demand": DEMAND, "release_cv": 1, "raw_cost": 10 * STOCK_PRICE}
    job |= {"unit_time": UNIT_TIME, "unit_time_cv": 1, "setup_constant": SETUP_COST}
    return lotsim.scenario_from_dict(
        {
            "holding_rate": 0.1,
            "stages": [{"name": "Server", "machines": 1}],
            "products": [job | {"finished_stock": False}],
            "policies": {"single": {"batch_size": 1}},
        }
    )


def exact(demand: float, time: float, machines: int) -> np.ndarray:
    """The lead time and whole cost of M/M/1 or M/M/2, whose lead time is t / (1 − ρ^c)."""
    lead_time = time / (1 - (demand * time / machines) ** machines)
    return np.array([lead_time, demand * (SETUP_COST + STOCK_PRICE * lead_time)])


def exact_savings(option: str) -> np.ndarray:
    return exact(DEMAND, UNIT_TIME, 1) - exact(*OPTIONS[option])


def trial(precision: float, seed: int) -> list[list[bool]]:
    """By option, whether its savings in lead time and in whole cost cover the truth."""
    settings = lotsim.Settings(seed=seed, precision=precision, jobs=1)
    result = lotsim.compare(queue(), list(OPTIONS), models="mmc", settings=settings)
    covered = []
    for name, option in result.options.items():
        pairs = zip(
            (option.lead_time_saving, option.whole_saving), exact_savings(name), strict=True
        )
        covered.append([saving.low <= truth <= saving.high for saving, truth in pairs])
    return covered


def coverage(seeds: int, precision: float, workers: Workers) -> None:
    trials = workers.map(partial(trial, precision), range(seeds), Backend.PROCESSES)
    shares = np.mean(list(trials), axis=0)
    rows = [[f"`{n}`", *(f"{x:.1%}" for x in row)] for n, row in zip(OPTIONS, shares, strict=True)]
    title = f"Coverage of savings, on {seeds:,} seeds at a precision of {precision:.1%}"
    show(title, ["Option", "Lead time", "Whole cost"], rows)


def speed() -> None:
    """Processor seconds on the workbook, from a shell and in a running program."""
    jobs = ("simulate", "compare")
    scenario, settings = lotsim.load_scenario(WORKBOOK), lotsim.Settings(jobs=1)
    calls = race(
        {job: partial(getattr(lotsim, job), scenario, settings=settings) for job in jobs}, 2
    )
    with tempfile.TemporaryDirectory() as scratch:
        run = partial(command, folder=Path(scratch))
        name = Path(shutil.copy(WORKBOOK, scratch)).name
        commands = [
            min(run(job, name, "--jobs", 1).processor_seconds for _ in range(2)) for job in jobs
        ]
    rows = [
        [label, f"{one:.2f}", f"{other:.2f}", f"{other / one:.1f}"]
        for label, (one, other) in (
            ("command", commands),
            ("function", [calls[j][0] for j in jobs]),
        )
    ]
    show("Processor seconds without options", ["", *jobs, "Ratio"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["coverage", "speed"])
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--precision", type=float, default=0.02)
    parser.add_argument("--jobs", type=int, default=joblib.cpu_count())
    asked = parser.parse_args()
    from benchmarks import options  # so that worker processes can import the task

    if asked.only != "speed":
        options.coverage(asked.seeds, asked.precision, Workers(asked.jobs))
    if asked.only != "coverage":
        options.speed()
