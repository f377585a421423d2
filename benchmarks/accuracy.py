"""Both formulas against simulation, on random plants with uniform, nested and unrelated batches."""

import argparse
from functools import partial

import joblib
import numpy as np
import pandas as pd

import lotsim
from benchmarks.measure import show
from lotsim.experiments.studies.random_plants import Ranges, design, full_ranges, random_plant
from lotsim.parallel.workers import Workers

MIXED = {"unequal_batches": (2 / 3, 2 / 3), "unordered_loads": (0.5, 0.5), "least_load": (0.2, 0.5)}
DESIGNS = {
    "machine load 0.2 to 0.75": MIXED,
    "machine load 0.2 to 0.9": MIXED | {"machine_load": (0.2, 0.9)},
    "machine load 0.75 to 0.9": MIXED | {"machine_load": (0.75, 0.9)},
    "load 0.2 to 0.75, stock dominant": MIXED
    | {"setup_weight": (0.1, 1), "control_weight": (0.1, 1)},
}


def errors(ranges: Ranges, seed: int, task: tuple[int, dict[str, float]]) -> dict[str, float]:
    """Each formula's error in percent of the simulated total, where both exist."""
    number, factors = task
    scenario = random_plant(factors, ranges, seed, number)
    settings = lotsim.Settings(seed=seed + 1 + number, precision=0.01, jobs=1)
    simulated = lotsim.simulate(scenario, settings=settings)
    if simulated.total is None or simulated.buffer_split is None:
        return {}
    truth = simulated.total.mean
    found = {
        "sampling error": simulated.total.half_width,
        "queueing": simulated.buffer_split["queueing"].mean,
    }
    for model in ("refined", "paper"):
        costs = lotsim.evaluate(scenario, model=model).costs
        found[model] = abs(costs["total"] - truth) if costs else np.nan
    return {name: 100 * value / truth for name, value in found.items()}


def measure(changes: Ranges, plants: int, seed: int, workers: Workers) -> pd.DataFrame:
    ranges = full_ranges(changes)
    tasks = enumerate(design(plants, ranges, seed))
    return pd.DataFrame(workers.map(partial(errors, ranges, seed), tasks, processes=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    from benchmarks import accuracy  # so that worker processes can import the task

    for title, changes in DESIGNS.items():
        table = accuracy.measure(changes, options.plants, options.seed, Workers(joblib.cpu_count()))
        rows = [
            [str(name), str(column.count()), *(f"{x:.2f}" for x in column.quantile([0.5, 0.9, 1]))]
            for name, column in table.items()
        ]
        show(
            f"Percent of the total: {title}",
            ["Of", "Plants", "Median", "90th percentile", "Largest"],
            rows,
        )
