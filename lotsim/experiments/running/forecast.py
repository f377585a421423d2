"""Saying beforehand how long a long run will take."""

import time
from collections.abc import Sequence

from lotsim.experiments.running.replications import Phase, Runner, check_events, events
from lotsim.parallel.progress import LONG_SECONDS, SILENT, Progress, duration

# Below so many events a run takes a few seconds on any machine, and the probe is not worth it.
QUICK = {"compiled": 400_000_000, "simpy": 1_000_000}
PROBE = 1 / 200  # of that


def announce(runs: Sequence[tuple[Runner, float]], cores: int, progress: Progress) -> None:
    """Refuse runs that are too large, and time a probe of long ones. Each run has its years."""
    counts = [events(*run) for run in runs]
    check_events(max(counts, default=0))
    if progress is SILENT or not runs or sum(counts) < QUICK[runs[0][0].settings.engine]:
        return
    runner = runs[counts.index(max(counts))][0]
    probe = QUICK[runner.settings.engine] * PROBE
    runner.run(Phase.ILLUSTRATION, 0, [0.0])  # loads the engine
    started = time.perf_counter()
    runner.run(Phase.ILLUSTRATION, 0, [probe / events(runner, 1)])
    seconds = (time.perf_counter() - started) * sum(counts) / probe / cores
    if seconds > LONG_SECONDS:
        progress.note(
            f"Simulating will take about {duration(seconds)}, or more if the line is noisy."
        )
