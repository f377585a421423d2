"""Pilot runs, which find the warm-up, a long enough run, and overloads that loads do not show."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lotsim.experiments.pricing import price
from lotsim.experiments.results.simulation import Pilot
from lotsim.experiments.running import overload
from lotsim.experiments.running.lengths import (
    default_years,
    longest_passage,
    relaxation_times,
    rounded,
)
from lotsim.experiments.running.replications import Phase, Plan, Runner, events
from lotsim.experiments.running.starts import parts_for_remainders
from lotsim.experiments.statistics.warmup import mser5, persistence
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix, Vector

PILOTS = 6
WINDOWS = 200
LENGTHENING = 4
EVENTS_FOR_OVERLOADS = 16_000_000  # in one pilot run
# MSER tends to cut too little, so this share of the run is added to its cut.
MARGIN = 0.05
# Above this, a fortieth of the run is no longer than the queues' memory.
MOST_PERSISTENCE = 0.5
FEWEST_RELAXATIONS = 20


@dataclass(frozen=True, eq=False)
class Course:
    """How one pilot run went."""

    cost: Vector  # by window
    waiting: Vector
    forming: float  # dollars a year, left out of the cost
    backlog: Matrix  # by window and station
    awaiting_operator: Vector  # by station, as a share of machine time
    blocked: Vector


def _course(runner: Runner, years: float, attempt: int, number: int) -> Course:
    experiment, edges = runner.experiment, np.linspace(0, years, WINDOWS + 1)[1:].tolist()
    measured = runner.run(Phase.PILOT, attempt, edges, number, PILOTS)  # spreads their starts
    costs, tallies = price(experiment, measured), measured.tallies
    where = [operation.station for operation in experiment.line.operations]
    machine_years = years * np.array([station.machines for station in experiment.line.stations])
    backlog = np.zeros((len(machine_years), WINDOWS))
    np.add.at(backlog, where, tallies["batches_ready"].T)
    return Course(
        cost=costs["total"] - costs["forming"],
        waiting=tallies["queueing"].sum(axis=1) / measured.years,
        forming=float(costs["forming"].mean()),
        backlog=backlog.T,
        awaiting_operator=np.bincount(where, tallies["awaiting_operator"].sum(0)) / machine_years,
        blocked=np.bincount(where, tallies["blocked"].sum(0)) / machine_years,
    )


def _plan_from(experiment: Experiment, courses: list[Course], years: float) -> Plan:
    cost = np.mean([course.cost for course in courses], axis=0)
    waiting = np.array([course.waiting for course in courses])
    cuts = [mser5(cost), mser5(waiting.mean(axis=0))]
    settled = (
        None not in cuts
        and persistence(waiting) < MOST_PERSISTENCE
        and years >= FEWEST_RELAXATIONS * relaxation_times(experiment).max()
    )
    cut = max(WINDOWS // 2 if cut is None else cut for cut in cuts)
    pilot = Pilot(
        years=years,
        cost=[float(f"{x:.6g}") for x in cost],
        batches_waiting=[float(f"{x:.4g}") for x in waiting.mean(axis=0)],
    )
    forming = np.array([course.forming for course in courses])
    total = float(cost.mean() + forming.mean())
    tenths = (
        np.array([course.cost for course in courses]).reshape(len(courses), 10, -1).mean(axis=2)
    )
    return Plan(
        warmup=rounded(max(years * cut / WINDOWS, longest_passage(experiment)) + years * MARGIN),
        years=years,
        parts=parts_for_remainders(forming, total),
        settled=bool(settled),
        pilot=pilot,
        noise=float(np.sqrt(tenths.var(axis=1, ddof=1).mean() / 10)) / (total or 1),
    )


def find_plan(runner: Runner, affordable: float) -> Plan:
    """Lengthen the pilots until the line settles in them, or until they reach their cap.

    The cap is `affordable` events in one run, or more where the line could be overloaded.
    Raises Overloaded if a backlog keeps growing in two rounds in a row, or in the last one.
    """
    experiment = runner.experiment
    stable = overload.surely_stable(experiment.line)
    most_years = max(affordable, 0 if stable else EVENTS_FOR_OVERLOADS) / events(runner, 1)
    # A line that cannot settle within the cap needs longer pilots only to look for an overload.
    hopeless = stable and FEWEST_RELAXATIONS * relaxation_times(experiment).max() > most_years
    years, suspected, attempt = default_years(experiment), False, 0
    while True:
        courses = runner.map(partial(_course, runner.alone(), years, attempt), range(PILOTS), years)
        last_round = hopeless or 1.5 * years > most_years
        station = None if stable else overload.growing_backlog([c.backlog for c in courses])
        if station is None:
            plan = _plan_from(experiment, courses, years)
            if plan.settled or last_round:
                return plan
        elif suspected or last_round:
            waits = np.mean([course.awaiting_operator for course in courses], axis=0)
            blocked = np.mean([course.blocked for course in courses], axis=0)
            raise overload.explain_backlog(experiment, station, waits, blocked)
        years, suspected, attempt = (
            rounded(min(years * LENGTHENING, most_years)),
            station is not None,
            attempt + 1,
        )
