"""Telling a line with no steady state from one that is merely busy."""

from collections.abc import Sequence

import numpy as np

from lotsim.errors import Overloaded
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix
from lotsim.simulation import Line
from lotsim.simulation.flows import flows

FULL = 1 - 1e-12
# A stable queue, however busy, grows by less than its own spread. This is far beyond that.
GROWTH_IN_STANDARD_ERRORS = 5


def overloaded(experiment: Experiment, station: int, cause: str) -> Overloaded:
    return Overloaded(experiment.plant.stages[experiment.stage_of[station]], cause)


def check_loads(experiment: Experiment) -> None:
    """Raise Overloaded if some station is given more work than it has time for."""
    rates = flows(experiment.line)
    for station in np.flatnonzero(np.maximum(rates.machine_load, rates.operator_load) >= FULL):
        if rates.machine_load[station] >= FULL:
            name = experiment.line.stations[station].name
            whose = "its machines" if experiment.has_stages else name
            cause = f"the load on {whose} is {rates.machine_load[station]:.1%}"
        else:
            cause = f"the load on its operators is {rates.operator_load[station]:.1%}"
        raise overloaded(experiment, int(station), cause)


def surely_stable(line: Line) -> bool:
    """Whether the line keeps up even if each drift finds its stage's other machines all stopped."""
    if any(operation.capacity < np.inf for operation in line.operations):
        return False
    rates = flows(line)
    drifts, longest_repair = np.zeros((2, len(line.stations)))
    for operation, rate in zip(line.operations, rates.drifts, strict=True):
        if rate > 0:
            # The mean time left of a gamma repair, at any age, is at most this.
            left = max(operation.repair_cv**2, 1) / operation.repair_rate
            drifts[operation.station] += rate
            longest_repair[operation.station] = max(longest_repair[operation.station], left)
    machines, operators = np.array([(s.machines, s.operators) for s in line.stations]).T
    waits = np.where(operators < machines, (machines - 1) / operators * longest_repair, 0)
    return bool(np.all(rates.machine_load + drifts * waits / machines < FULL))


def growing_backlog(backlogs: Sequence[Matrix]) -> int | None:
    """The first station whose queue keeps growing in every run. Each run is window × station."""
    late = np.array(backlogs)[:, len(backlogs[0]) // 2 :]
    growth = late[:, -1] - late[:, 0]
    error = growth.std(axis=0, ddof=1) / np.sqrt(len(growth))
    never_empty = late.min(axis=(0, 1)) > 0
    # Steady growth doubles a backlog between the middle of a run and its end.
    keeps_pace = growth.mean(axis=0) > late[:, 0].mean(axis=0) / 2
    growing = never_empty & keeps_pace & (growth.mean(axis=0) > GROWTH_IN_STANDARD_ERRORS * error)
    return int(np.argmax(growing)) if growing.any() else None


def explain_backlog(
    experiment: Experiment, station: int, awaiting_operator: Matrix, blocked: Matrix
) -> Overloaded:
    """Name what takes the machines' spare time, given each station's shares of time lost."""
    load = flows(experiment.line).machine_load[station]
    lost, how = max(
        (awaiting_operator[station], "waiting for an operator"),
        (blocked[station], "blocked by a full buffer"),
    )
    cause = f"its backlog keeps growing; its machines have a load of {load:.1%}"
    return overloaded(experiment, station, f"{cause} and spend {lost:.1%} of their time {how}")
