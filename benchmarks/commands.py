"""How long the commands take from a shell, start-up and report included, once compiled."""

import tempfile
from pathlib import Path

import lotsim
from benchmarks.measure import command, show
from benchmarks.plants import plant_of_size


def single_runs(folder: Path) -> None:
    lotsim.save_scenario(plant_of_size(30, 10), folder / "large.toml")
    runs = [
        ("evaluate",),
        ("validate",),
        ("recommend",),
        ("recommend", "--vary", "all"),
        ("validate", "large.toml"),
    ]
    rows = [
        [
            f"`lotsim {' '.join(run)}`",
            f"{sorted(command(*run, folder=folder)[0] for _ in range(3))[1]:.1f}",
        ]
        for run in runs
    ]
    show(
        "Median of three runs; large.toml has 30 products and 10 stages",
        ["Command", "Seconds"],
        rows,
    )


def recommend_by_products(folder: Path) -> None:
    rows = []
    for products in (5, 10, 20, 40, 80):
        lotsim.save_scenario(plant_of_size(products, 4), folder / "plant.toml")
        seconds, _ = command("recommend", "plant.toml", folder=folder)
        rows.append([str(products), f"{seconds:.1f}", f"{seconds / products:.2f}"])
    show("recommend, with four stages", ["Products", "Seconds", "Per product"], rows)


def study_by_points(folder: Path) -> None:
    costs = {
        n: command("study", "--random", n, "--out", f"study-{n}", folder=folder)
        for n in (100, 1000)
    }
    rows = [
        [f"{n:,}", f"{seconds:.0f}", f"{megabytes:.0f}"]
        for n, (seconds, megabytes) in costs.items()
    ]
    rows.append(["ratio", *(f"{costs[1000][k] / costs[100][k]:.2f}" for k in (0, 1))])
    show("study --random", ["Plants", "Seconds", "Peak megabytes"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        command("simulate", folder=Path(scratch))  # compiles the engine if need be
        for benchmark in (single_runs, recommend_by_products, study_by_points):
            benchmark(Path(scratch))
