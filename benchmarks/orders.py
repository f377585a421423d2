"""How `audit` scales with a log's rows, and how near it comes to the truth in simulated shops.

Name the parts to run, or none for both: speed, accuracy.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import lotsim
from benchmarks.measure import check, race, show
from tests.logs.bookings import WEEKS, line_log, shop, traced_bookings, true_lead_time, window

LOGS, LOG_WEEKS, EVERY = 200, 13, 4  # every so many logs are also set beside the scenario
SETTINGS = lotsim.Settings(seed=1_000, replications=10, years=10, warmup=0.5, jobs=1)
SHOPS = {
    "load 50%": {"load": 0.5},
    "load 75%": {"load": 0.75},
    "load 90%": {"load": 0.9},
    "floor, load 80%": {"load": 0.65, "floor": True},
    "load 75%, no calendar, delay of 8 h": {"load": 0.75, "calendar": None, "delay": 8},
    "floor, delay of 24 h": {"load": 0.65, "floor": True, "delay": 24},
}


def speed(path: Path) -> None:
    paths = {str(3 * n): line_log(path.with_stem(str(n)), orders=n, gap=1) for n in (10**4, 10**5)}
    runs = {size: partial(lotsim.audit, each, last="Pack") for size, each in paths.items()}
    rows, before = [], None
    for size, (seconds, audit) in race(runs, rounds=2).items():
        # Three M/M/1 queues, less the wait for the first.
        hours = check(size, 24 * audit.lead_time_days.mean.mean, 0.3 + 1 + 0.25, 0.05)
        rows.append([size, f"{seconds:.2f}", f"{seconds / before:.1f}" if before else "", hours])
        before = seconds
    show("Time against rows", ["rows", "seconds", "times the row above", "lead time (h)"], rows)


def accuracy(path: Path) -> None:
    """Each shop's long trace is cut into logs, and the truth is the mean of the whole trace."""
    means, delays = [], []
    for seed, (name, case) in enumerate(SHOPS.items()):
        real, model = shop(**case), shop(**case | {"delay": 0})
        bookings = traced_bookings(real, LOGS * LOG_WEEKS / WEEKS + 1, seed)
        audits = [
            lotsim.audit(
                window(bookings, LOG_WEEKS, number, path),
                None if number % EVERY else model,
                last="Pack",
                settings=SETTINGS,
            )
            for number in range(LOGS)
        ]
        truth = true_lead_time(bookings)
        means.append([name, f"{truth:.2f}", *_means(audits, truth)])
        delays.append([name, *_delays(audits[::EVERY], real, truth)])
    header = ["shop", "true days", "covered", "interval", "bias", "finished alone"]
    show(f"{LOGS} logs of {LOG_WEEKS} weeks", [*header, "no --last", "ended early"], means)
    header = ["shop", "simulated", "idle", "delay found", "its error", "within 10%"]
    show(f"{LOGS // EVERY} of them beside the scenario without its delay", header, delays)


def _means(audits: list[lotsim.Audit], truth: float) -> list[str]:
    times = [audit.lead_time_days for audit in audits]
    low, mean, high = np.transpose([(t.mean.low, t.mean.mean, t.mean.high) for t in times])
    others = np.transpose([[rule.mean.mean for rule in audit.other_rules] for audit in audits])
    return [
        f"{np.mean((low <= truth) & (truth <= high)):.1%}",
        f"{np.median(low / mean) - 1:+.0%} to {np.median(high / mean) - 1:+.0%}",
        *(
            f"{np.mean(x) / truth - 1:+.1%}"
            for x in (mean, [t.finished_mean for t in times], *others)
        ),
    ]


def _delays(audits: list[lotsim.Audit], real: lotsim.Scenario, truth: float) -> list[str]:
    simulated = np.mean([audit.model.simulated_days.mean for audit in audits])
    idle = np.mean([audit.parts_days["idle"] for audit in audits])
    found = np.array([audit.scenario.plant.steps.move_time.sum() for audit in audits])
    cells = [f"{simulated / truth:.1%}", f"{idle / truth:.1%}", f"{np.mean(found > 0):.0%}"]
    if not (delay := real.plant.steps.move_time.sum()):
        return [*cells, "", ""]
    errors = found / delay - 1
    return [*cells, f"{errors.mean():+.1%}", f"{np.mean(abs(errors) <= 0.1):.0%}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in (speed, accuracy):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(folder) / "log.csv")
