"""A plant with the means to simulate it, which never simulates the same case twice."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from lotsim.experiments.results.simulation import Simulation
from lotsim.experiments.running.estimates import FEWEST_REPLICATIONS, Case, estimate, least_work
from lotsim.experiments.running.forecast import announce
from lotsim.experiments.running.replications import events, needs_processes
from lotsim.experiments.running.settings import Settings
from lotsim.parallel.pools import open_workers
from lotsim.parallel.progress import SILENT, Progress
from lotsim.parallel.workers import SERIAL, Workers
from lotsim.plant import Plant


@dataclass(frozen=True)
class Simulator:
    plant: Plant
    settings: Settings
    workers: Workers = SERIAL
    progress: Progress = SILENT
    _done: dict[Case, Simulation] = field(default_factory=dict)

    def run(self, cases: Sequence[Case]) -> list[Simulation]:
        """Each case's result. Workers share out the cases if there are many, else their runs."""
        work = {c: least_work(self.plant, c, self.settings) for c in cases if c not in self._done}
        runs = list(filter(None, work.values()))
        # The longest go first, so that no worker is left alone with one at the end.
        new = sorted(work, key=lambda case: -events(*run) if (run := work[case]) else 0)
        one = partial(estimate, self.plant, settings=self.settings)
        # A single case announces its own runs, once its pilots have sized them.
        announce(runs, self.workers.count, self.progress if new[1:] else SILENT)
        if len(new) < 2 * self.workers.count:
            results = (one(case, workers=self.workers, progress=self.progress) for case in new)
            self._done.update(zip(new, results, strict=True))
        else:
            running = self.workers.map(one, new, needs_processes(runs, FEWEST_REPLICATIONS))
            finished = self.progress.track(running, len(new), "Simulating")
            self._done.update(zip(new, finished, strict=True))
        return [self._done[case] for case in cases]


@contextlib.contextmanager
def open_simulator(plant: Plant, settings: Settings, progress: Progress) -> Iterator[Simulator]:
    with open_workers(settings.jobs, settings.scheduler) as workers:
        yield Simulator(plant, settings, workers, progress)
