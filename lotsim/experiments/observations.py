"""Figures other than costs: the checks of the paper's assumptions, and the line's performance."""

import numpy as np

from lotsim.experiments.pricing import STOPPED, at_buffers, at_machines
from lotsim.experiments.results.base import Interval, table
from lotsim.experiments.results.simulation import Checks, Performance
from lotsim.experiments.statistics.intervals import mean_interval, ratio_intervals
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix
from lotsim.simulation import Measurements
from lotsim.simulation.measurements import MACHINE_STATES


def variability(
    count: Matrix, sums: Matrix, squares: Matrix, changes: Matrix
) -> tuple[Matrix, Matrix]:
    """The coefficient of variation and the lag-1 correlation, pooled over replications.

    The correlation comes from von Neumann's ratio of squared changes to the variance, and is NaN
    for a constant series.
    """
    total = np.where(count.sum(axis=0) > 1, count.sum(axis=0), np.nan)
    mean, square = sums.sum(axis=0) / total, squares.sum(axis=0) / total
    variance = square - mean**2
    variance[variance <= 1e-10 * square] = 0  # rounding noise
    correlation = 1 - changes.sum(axis=0) / total / (2 * np.where(variance > 0, variance, np.nan))
    return np.sqrt(variance) / np.where(mean > 0, mean, np.nan), np.clip(correlation, -1, 1)


def _batch_years_in_buffers(experiment: Experiment, measured: Measurements) -> Matrix:
    """Stock that waits for each stage, in that stage's batches: forming, queueing or blocked."""
    sizes = experiment.policy.batch_size
    units = at_buffers(experiment, measured, "forming")
    units[:, :, 1:] += (at_machines(experiment, measured, "blocked") * sizes)[:, :, :-1]
    return at_buffers(experiment, measured, "queueing") * experiment.clock_speed + units / sizes


def checks(experiment: Experiment, measured: Measurements) -> Checks:
    """The simulated counterparts of equations 10, 12 and 17, and of the exponential times."""

    def machines(*fields: str) -> Matrix:
        return at_machines(experiment, measured, *fields)

    def buffers(field: str) -> Matrix:
        return at_buffers(experiment, measured, field)

    figures = {}
    for name, times, counts in [
        ("time_per_drift", machines(*STOPPED), machines("drifts")),
        ("completion_time", machines("batch_times"), machines("finishes")),
        ("buffer_wait", _batch_years_in_buffers(experiment, measured), buffers("starts")),
    ]:
        figures[name], figures[f"{name}_half_width"] = ratio_intervals(times, counts)
    figures["arrival_cv"], figures["arrival_correlation"] = variability(
        *map(buffers, ("arrivals", "gaps", "gaps_squared", "gap_changes_squared"))
    )
    figures["batch_time_cv"], figures["batch_time_correlation"] = variability(
        *map(
            buffers,
            ("finishes", "batch_times", "batch_times_squared", "batch_time_changes_squared"),
        )
    )
    return Checks(**{name: table(matrix) for name, matrix in figures.items()})


def performance(experiment: Experiment, measured: Measurements) -> Performance:
    """Throughput, lead time and utilisation, for a world whose stations are the plant's stages."""
    plant, sizes, years = experiment.plant, experiment.policy.batch_size, measured.years[:, None]
    on_machines = at_machines(experiment, measured, *MACHINE_STATES)
    queues = at_buffers(experiment, measured, "queueing")
    unit_years = (on_machines + queues) * sizes + at_buffers(experiment, measured, "forming")
    shipped = (at_machines(experiment, measured, "finishes") * sizes)[:, :, -1]
    lead_times = ratio_intervals(unit_years.sum(axis=2), shipped)  # Little's law
    operators = [station.operators for station in experiment.line.stations]

    def share(*states: str) -> Matrix:
        return at_machines(experiment, measured, *states).sum(axis=1) / (years * plant.machines)

    def intervals(columns: Matrix) -> list[Interval]:
        return [mean_interval(column) for column in columns.T]

    return Performance(
        throughput=intervals(shipped / years),
        lead_time=[
            None if np.isnan(mean) else Interval(mean=mean, half_width=half_width)
            for mean, half_width in zip(*lead_times, strict=True)
        ],
        machine_utilisation=intervals(share(*MACHINE_STATES)),
        operator_utilisation=intervals(share("in_repair") * plant.machines / operators),
        machine_states={
            state: share(state).mean(axis=0).tolist()
            for state in MACHINE_STATES
            if state != "in_further_repair"  # only the isolated world `paper` has it
        },
    )
