"""How long a replication should be, judged from the line's own counts of batches and drifts."""

import numpy as np

from lotsim.analytic.plant import Matrix
from lotsim.experiments.pricing import prices
from lotsim.experiments.worlds import Experiment
from lotsim.simulation.flows import flows, holding_time, repairs_per_stop

# What one replication should hold.
BATCHES = 12_000  # of all operations together
SLOWEST_BATCHES = 100
DRIFTS = 100
RELAXATIONS = 200  # of the busiest queue
PASSAGES = 20  # through the longest route
# Those aims give way to this, but the slowest operation always gets a few batches.
MOST_EVENTS = 4_000_000
FEWEST_SLOWEST_BATCHES = 10


def rounded(years: float) -> float:
    """Two significant digits, so that a run length can be read and typed again."""
    return float(f"{years:.2g}")


def default_years(experiment: Experiment) -> float:
    """The length of a first pilot run, and of a replication unless the pilots ask for more."""
    rates = flows(experiment.line)
    drifts = effective_drift_rate(experiment)
    wanted = max(
        BATCHES / rates.batches.sum(),
        SLOWEST_BATCHES / rates.batches.min(),
        DRIFTS / drifts if drifts else 0,
        RELAXATIONS * relaxation_times(experiment).max(),
        PASSAGES * _longest_passage(experiment),
    )
    least = FEWEST_SLOWEST_BATCHES / rates.batches.min()
    return rounded(max(min(wanted, MOST_EVENTS / rates.events), least))


def relaxation_times(experiment: Experiment) -> Matrix:
    """By station, roughly the years that its queue remembers its state: 1/(1 − ρ)² batches."""
    line = experiment.line
    rates = flows(line)
    times = np.array([holding_time(operation) for operation in line.operations])
    where = [operation.station for operation in line.operations]
    work = rates.batches * times
    typical = np.bincount(where, work * times) / np.bincount(where, work)
    machines = np.array([station.machines for station in line.stations])
    return typical / machines / (1 - rates.machine_load) ** 2


def _stop_lengths(experiment: Experiment) -> tuple[Matrix, Matrix]:
    """The mean length of a stop, and by what factor the rare long stops that matter exceed it."""
    operations = experiment.line.operations
    means = np.array([repairs_per_stop(op) / op.repair_rate for op in operations])
    tails = np.array([repairs_per_stop(op) * max(op.repair_cv**2, 1) for op in operations])
    return means[experiment.machine_of], tails[experiment.machine_of]


def effective_drift_rate(experiment: Experiment) -> float:
    """The rate of like, exponential stops whose summed cost would be as skewed as this plant's.

    Rare costly drifts need a long run even if cheap ones are frequent. Zero if drifts cost nothing.
    """
    means, tails = _stop_lengths(experiment)
    rates = flows(experiment.line).drifts[experiment.machine_of] / tails
    effective = []
    for price in (prices(experiment).batch_year_on_machine, experiment.plant.control_cost_rate):
        sizes = price * means * tails * (rates > 0)
        if sizes.any():
            sizes /= sizes.max()
            square, cube = np.sum(rates * sizes**2), np.sum(rates * sizes**3)
            effective.append(float(square * (square / cube) ** 2))
    return min(effective, default=0.0)


def costliest_events(experiment: Experiment) -> dict[str, float]:
    """By term, the dollars that its costliest kind of event adds: a set-up, a stop or a wait."""
    each, line = prices(experiment), experiment.line
    means, tails = _stop_lengths(experiment)
    stops = means * tails * (flows(line).drifts[experiment.machine_of] > 0)
    times = np.array([holding_time(operation) for operation in line.operations])
    waits = times[experiment.buffer_of]
    if experiment.has_stages:  # a batch may wait behind any product
        waits = waits.max(axis=0)
    dollars = {
        "setup": each.setup.max(),
        "drift_inventory": (stops * each.batch_year_on_machine).max(),
        "buffer_inventory": (waits * each.batch_year_in_buffer)[:, 1:].max(initial=0),
        "setup_investment": 0,
        "drift_investment": 0,
        "process_control": stops.max() * experiment.plant.control_cost_rate,
    }
    return {
        term: float(cost) for term, cost in (dollars | {"total": sum(dollars.values())}).items()
    }


def memory(experiment: Experiment) -> float:
    """Roughly the years that an empty line takes to fill."""
    return max(float(relaxation_times(experiment).max()), _longest_passage(experiment))


def _longest_passage(experiment: Experiment) -> float:
    return max(sum(map(holding_time, route.operations)) for route in experiment.line.routes)
