"""How long a replication should be, judged from the line's own counts of batches and drifts."""

import numpy as np

from lotsim.experiments.running.rare_events import effective_drift_rate
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix
from lotsim.simulation.flows import flows, holding_time

# What one replication should hold, as far as so many events allow.
BATCHES = 12_000  # of all operations together
DRIFTS = 100
RELAXATIONS = 200  # of the busiest queue
PASSAGES = 6  # through the longest route
MOST_EVENTS = 2_000_000
# The slowest operation always gets a few batches, and more if they come cheaply.
FEWEST_SLOWEST_BATCHES = 4
SLOWEST_BATCHES, EVENTS_FOR_SLOWEST = 100, 100_000


def rounded(years: float) -> float:
    """Two significant digits, so that a run length can be read and typed again."""
    return float(f"{years:.2g}")


def default_years(experiment: Experiment) -> float:
    """The length of a first pilot run, and of a replication unless the pilots ask for more."""
    rates = flows(experiment.line)
    drifts = effective_drift_rate(experiment)
    wanted = max(
        BATCHES / rates.batches.sum(),
        min(SLOWEST_BATCHES / rates.batches.min(), EVENTS_FOR_SLOWEST / rates.events),
        DRIFTS / drifts if drifts else 0,
        RELAXATIONS * relaxation_times(experiment).max(),
        PASSAGES * longest_passage(experiment),
    )
    least = FEWEST_SLOWEST_BATCHES / rates.batches.min()
    return rounded(max(min(wanted, MOST_EVENTS / rates.events), least))


def relaxation_times(experiment: Experiment) -> Matrix:
    """By station, roughly the years that its queue remembers its state: ρ/(1 − ρ)² batches."""
    line = experiment.line
    rates = flows(line)
    times = np.array([holding_time(operation) for operation in line.operations])
    where = [operation.station for operation in line.operations]
    work = rates.batches * times
    typical = np.bincount(where, work * times) / np.bincount(where, work)
    machines = np.array([station.machines for station in line.stations])
    return typical / machines * rates.machine_load / (1 - rates.machine_load) ** 2


def memory(experiment: Experiment) -> float:
    """Roughly the years that an empty line takes to fill."""
    return max(float(relaxation_times(experiment).max()), longest_passage(experiment))


def longest_passage(experiment: Experiment) -> float:
    """The years that a batch takes to come through the line, if it waits for nothing."""
    return max(sum(map(holding_time, route.operations)) for route in experiment.line.routes)
