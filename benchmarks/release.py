"""This checkout against a released commit, taking turns in one run. It needs the git history."""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import command, show

ROOT = Path(__file__).parents[1]
# The release writes the plants, so that both can read them.
PLANTS = """
import lotsim.scenarios
from benchmarks.plants import plant_of_size, wafer_fab
lotsim.save_scenario(plant_of_size(30, 10), "large.toml")
lotsim.save_scenario(wafer_fab(), "fab.toml")
for name in {"paper", "job-shop", "gears", "floor"} & {*lotsim.scenarios.EXAMPLES}:
    lotsim.save_scenario(lotsim.scenarios.load_example(name), f"{name}.toml")
data = lotsim.scenarios.scenario_to_dict(plant_of_size(30, 10))
for sizes in data["policies"]["current"]["batch_size"]:
    sizes[1::2] = [2 * size for size in sizes[1::2]]  # lots are gathered and split in turn
lotsim.save_scenario(lotsim.scenario_from_dict(data), "regrouped.toml")
for k in range(20):
    lotsim.save_scenario(plant_of_size(1 + k % 5, 2 + k // 5), f"plant-{k}.toml")
"""
# Processor seconds for a total to 0.05%, on one core and without start-up.
PRECISE = """
import json, sys, time, lotsim
scenario, policy = lotsim.load_scenario(sys.argv[1] or None), sys.argv[2] or None
lotsim.simulate(scenario, settings=lotsim.Settings(replications=2, jobs=1))
started = time.process_time()
total = lotsim.simulate(scenario, policy, settings=lotsim.Settings(precision=5e-4, jobs=1)).total
print(json.dumps([time.process_time() - started, total.mean, total.half_width]))
"""
# For each line of input, a file and a number of events: the processor seconds of one such run.
TIMED_RUNS = """
import functools, os, sys, time, lotsim
if os.path.exists(f"{lotsim.__path__[0]}/estimation/worlds.py"):
    from lotsim.estimation.worlds import build
else:
    from lotsim.experiments.worlds import build  # its place in older releases
from lotsim.simulation import Seed, run
from lotsim.simulation.flows import flows
@functools.cache
def network(path):
    scenario = lotsim.load_scenario(path)
    experiment = build(scenario.plant, scenario.policy(), "factory")
    return getattr(experiment, "network", None) or experiment.line  # its name in older releases
for path, events in map(str.split, sys.stdin):
    years = float(events) / flows(network(path)).events
    started = time.process_time()
    run(network(path), Seed(0), [years])
    print(time.process_time() - started, flush=True)
"""


@contextlib.contextmanager
def checkout(commit: str) -> Iterator[Path]:
    """A commit's files, in a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield Path(folder)


def python(source: Path, folder: Path, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(source)}
    words = [sys.executable, "-c", *arguments]
    return subprocess.check_output(words, cwd=folder, env=environment, text=True)


def compared(name: str, pairs: list[list[float]]) -> list[str]:
    """A row of the release's median, this checkout's, and the median of the turns' ratios."""
    medians = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(new / old for old, new in pairs)
    return [name, *(f"{median:.3g}" for median in medians), f"{ratio:.2f}"]


def time_per_event(release: Path, folder: Path) -> None:
    """Both engines stay loaded and take short turns, so that they see the same machine."""

    def nanoseconds(engine: subprocess.Popen[str], path: str, events: float) -> float:
        assert engine.stdin and engine.stdout
        print(path, events, file=engine.stdin, flush=True)
        return 1e9 * float(engine.stdout.readline()) / events

    def start(source: Path) -> subprocess.Popen[str]:
        words, environment = [sys.executable, "-c", TIMED_RUNS], {"PYTHONPATH": str(source)}
        pipe = subprocess.PIPE
        return subprocess.Popen(
            words, stdin=pipe, stdout=pipe, cwd=folder, env=os.environ | environment, text=True
        )

    runs = {
        "paper": 1e6,
        "job-shop": 1e6,
        "gears": 1e6,
        "floor": 1e6,
        "large": 1e6,
        "regrouped": 1e6,
        "fab": 4e6,
    }
    with start(release) as old, start(ROOT) as new:
        rows = [
            compared(
                name, [[nanoseconds(e, f"{name}.toml", n) for e in (old, new)] for _ in range(31)]
            )
            for name, n in runs.items()
            if (folder / f"{name}.toml").exists()  # an older release has fewer examples
        ]
    show("Nanoseconds per event", ["Plant", "Release", "Now", "Ratio"], rows)


def first_simulation(release: Path, folder: Path) -> None:
    """`simulate` as after installing, with no compiled engine, and then again."""
    first, second = [], []
    for turn in range(3):
        caches = {release: folder / f"old-{turn}", ROOT: folder / f"new-{turn}"}
        for times in (first, second):
            runs = (
                command("simulate", folder=folder, PYTHONPATH=source, NUMBA_CACHE_DIR=cache)
                for source, cache in caches.items()
            )
            times.append([run.processor_seconds for run in runs])
    rows = [compared("the first", first), compared("the second", second)]
    show("Processor seconds of `simulate`", ["Run", "Release", "Now", "Ratio"], rows)


def precise_totals(release: Path, folder: Path) -> None:
    cases = [("", policy) for policy in ("", "optimal-batches", "optimal-all")]
    ratios = []
    for case in [*cases, *((f"plant-{k}.toml", "") for k in range(20))]:
        old, new = (json.loads(python(s, folder, PRECISE, *case)) for s in (release, ROOT))
        if abs(old[1] - new[1]) > 2 * (old[2] + new[2]):
            raise SystemExit(f"The totals of {case} differ: {old[1:]} and {new[1:]}.")
        ratios.append(new[0] / old[0])
    figures = [f"{pick(ratios):.2f}" for pick in (min, statistics.median, max)]
    show("Time for a total to 0.05%, over the release's", ["Least", "Median", "Most"], [figures])


def _seconds(run: str, out: str, folder: Path, source: Path) -> float:
    report = ["--out", out, "--overwrite"] if run.startswith("validate") else []
    return command(*run.split(), *report, folder=folder, PYTHONPATH=source).processor_seconds


def commands(release: Path, folder: Path) -> None:
    rows = []
    sources = {"old": release, "new": ROOT}
    runs = {
        "evaluate": 25,
        "simulate": 15,
        "simulate --precision 0.05%": 15,
        "validate": 15,
        "validate large.toml": 3,
    }
    for run, rounds in runs.items():
        times = [
            [_seconds(run, out, folder, source) for out, source in sources.items()]
            for _ in range(rounds)
        ]
        rows.append(compared(run, times))
    show("Processor seconds", ["Command", "Release", "Now", "Ratio"], rows)


if __name__ == "__main__":
    benchmarks = {
        f.__name__: f for f in (time_per_event, first_simulation, precise_totals, commands)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", choices=benchmarks, nargs="+")
    options = parser.parse_args()
    with checkout(options.commit) as release, tempfile.TemporaryDirectory() as scratch:
        python(release, Path(scratch), PLANTS)
        for source in (release, ROOT):  # compiles the engines
            command("simulate", folder=Path(scratch), PYTHONPATH=source)
        for name in options.only or benchmarks:
            benchmarks[name](release, Path(scratch))
