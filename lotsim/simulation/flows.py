"""Long-run rates and loads, computed from a network's description without simulating it.

They are used to choose run lengths and to detect overloads, and never as measurements.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotsim.simulation.calendars import Calendar
from lotsim.simulation.network import Network, Route, Step, weakly_cached
from lotsim.simulation.releases import SaturatedRelease

# For choosing run lengths, an estimated load is capped at this. Pilot runs detect a true overload.
HIGHEST_ESTIMATE = 0.98
CUSTOMER_AS_EVENT = 0.5  # what one costs to simulate, relative to any other event


class Loads(NamedTuple):
    """Shares of their own open time that machines or people are busy, without any waiting.

    With changeovers or ovens the load depends on the queues. Otherwise the three are equal.
    """

    least: NDArray[np.float64]  # if every set-up were a repeat, and every load full
    most: NDArray[np.float64]  # if none were, and every load as small as it may be
    when_busy: NDArray[np.float64]  # an estimate for long queues

    @property
    def for_sizing(self) -> NDArray[np.float64]:
        return np.maximum(self.least, np.minimum(self.when_busy, HIGHEST_ESTIMATE))


@dataclass(frozen=True, eq=False)
class Flows:
    """The long-run flows of a network. Rates are per year of the clock."""

    batches: NDArray[np.float64]  # by step
    drifts: NDArray[np.float64]  # by step, of a running machine
    repairs: NDArray[np.float64]  # by step, with those of drifts that strike during a stop
    process_times: NDArray[np.float64]  # by step; process_time with the closed time within it
    # By route: a batch's time if it waits only for loads to fill, after that of its components.
    passages: NDArray[np.float64]
    machine_loads: Loads  # by stage, with maintenance
    crew_loads: Loads  # by crew, in the hours that it shares with its stages
    operator_load: NDArray[np.float64]  # by stage; the least
    # By stage: half the summed squared cvs of releases and times, here or at whichever stage
    # that can disturb it has the most. It is 1 for M/M/1, and 0 in a deterministic shop.
    # A floor has at least 1, since closings and waits for people disturb even constant times.
    variability: NDArray[np.float64]
    other_events: float  # ends of set-ups and of moves, openings, maintenance, customers and so on

    @property
    def machine_load(self) -> NDArray[np.float64]:
        return self.machine_loads.for_sizing

    @property
    def events(self) -> float:
        """The approximate number of events a year: two for each batch and for each repair."""
        return float(2 * self.batches.sum() + 2 * self.repairs.sum() + self.other_events)


def repairs_per_stop(step: Step) -> float:
    """Return the mean repairs in a stop. If drifts go on during repair, each causes α/β more."""
    bred = step.drift_rate / step.repair_rate if step.drifts_when_stopped else 0.0
    return 1 / (1 - bred) if bred < 1 else math.inf


def process_time(step: Step) -> float:
    """The effective process time: a batch's mean set-up, running and repairs, without waits."""
    run = step.run_time + step.load_time
    repairs = run * step.drift_rate * repairs_per_stop(step)
    return step.setup_time + run + repairs / step.repair_rate


def process_variance(step: Step) -> float:
    """Return the approximate variance of the effective process time, per batch of a long run."""
    setup, run = step.setup_time, step.run_time + step.load_time
    repairs = run * step.drift_rate * repairs_per_stop(step) ** 3
    stops = repairs * (step.repair_cv**2 + step.drift_cv**2) / step.repair_rate**2
    stretched = process_time(step) - setup
    return (setup * step.setup_cv) ** 2 + (stretched * step.run_cv) ** 2 + stops


def _units_a_year(network: Network, route: Route) -> float:
    first = route.steps[0]
    if isinstance(route.release, SaturatedRelease):
        return first.batch_size * network.stages[first.stage].machines / process_time(first)
    return first.batch_size * route.release.rate * network.calendar.share


def _passed_on(network: Network, by_stage: NDArray[np.float64]) -> NDArray[np.float64]:
    """The largest value upstream of each stage, or downstream through a limited buffer."""
    edges = {(a.stage, b.stage) for a, b in network.links}
    edges |= {(b.stage, a.stage) for a, b in network.links if b.capacity < math.inf}
    starts, ends = np.array([*edges], dtype=int).reshape(-1, 2).T
    while np.any(by_stage[starts] > by_stage[ends]):
        np.maximum.at(by_stage, ends, by_stage[starts])
    return by_stage


def _setup_shares(network: Network, loads: NDArray[np.float64]) -> NDArray[np.float64]:
    """By step, the mean share of its set-up that is needed while queues are long.

    Families follow one another at random, unless the stage avoids changeovers.
    """
    stage, families = network.column("stage"), np.array(network.families)
    repeats = np.bincount(families, loads)[families] / network.by_stage(loads)[stage]
    repeats[np.array([each.avoids_changeovers for each in network.stages])[stage]] = 1
    return 1 - repeats * (1 - network.column("repeat_share"))


def _hours_together(crew: Calendar, stages: list[Calendar], week: float) -> float:
    """The share of the clock in which a crew is on duty and one of these stages is open."""
    if week == math.inf:
        return 1.0
    edges = {time % week for each in (crew, *stages) for span in each.spans for time in span}
    pieces = pairwise(sorted({0.0, week, *edges}))
    shared = (min(crew.open_time(*p), max(stage.open_time(*p) for stage in stages)) for p in pieces)
    return sum(shared) / week


@weakly_cached
def _crew_capacities(network: Network) -> list[list[tuple[list[int], float]]]:
    """Return by crew the person-years a year available to each of its stages, and to all."""
    capacities = []
    for number, crew in enumerate(network.crews):
        own = [j for j, stage in enumerate(network.stages) if stage.crew == number]
        limits = []
        for group in [*([j] for j in own), own] if own else []:
            calendars = list({network.stages[j].calendar for j in group})
            people = min(crew.people, network.machines[group].sum())
            limits.append((group, people * _hours_together(crew.calendar, calendars, network.week)))
        capacities.append(limits)
    return capacities


def shared_hours_loads(network: Network, attended: NDArray[np.float64]) -> NDArray[np.float64]:
    """By crew, its load in the hours that it shares with its stages, or with the tightest of them.

    `attended` is by stage the person-years of work in a year. A crew on two shifts whose stages
    work one can do no more once it is busy for half of its own hours.
    """
    loads = (
        [attended[group].sum() / max(capacity, 1e-15) for group, capacity in limits]
        for limits in _crew_capacities(network)
    )
    return np.array([max(each, default=0.0) for each in loads])


def _floor_loads(network: Network, batches: NDArray[np.float64]) -> tuple[Loads, Loads]:
    """The loads of a floor's stages and of its crews."""
    of, stages = network.column, network.stages
    full, smallest = batches / of("most_batches"), batches / of("fewest_batches")
    cases = [(full, of("repeat_share")), (smallest, 1), (full, _setup_shares(network, full))]
    repairs = of("drift_rate") * [*map(repairs_per_stop, network.steps)] / of("repair_rate")
    maintenance = [sum(plan.takes / plan.every for plan in s.maintenance) for s in stages]
    machines, crews = [], []
    for loads, share in cases:
        setups = loads * of("setup_time") * share
        running = batches * of("run_time") + loads * of("load_time")
        work = network.by_stage(setups + running * (1 + repairs)) / network.machines
        work += np.multiply(maintenance, network.calendar.share)
        machines.append(work / [stage.calendar.share for stage in stages])
        attended = network.by_stage(setups + running * of("attended"))
        crews.append(shared_hours_loads(network, attended))
    return Loads(*machines), Loads(*crews)


def _floor_events(network: Network, batches: NDArray[np.float64]) -> float:
    """Return the approximate events a year that calendars, crews and maintenance add."""
    openings = sum(len(calendar.spans) / calendar.week for calendar in network.calendars)
    crewed = np.array([stage.crew is not None for stage in network.stages])
    plans = (stage.machines / plan.every for stage in network.stages for plan in stage.maintenance)
    people = network.by_stage(batches)[crewed].sum() + openings * crewed.sum() / 2
    return float(openings + people + 2 * sum(plans) * network.calendar.share)


@weakly_cached
def flows(network: Network) -> Flows:
    """The rates and loads of a network that keeps up with its releases."""
    steps, of, by_stage = network.steps, network.column, network.by_stage
    batches = np.array(
        [_units_a_year(network, r) / step.batch_size for r in network.routes for step in r.steps]
    )
    drifts = batches * (of("run_time") + of("load_time") / of("most_batches")) * of("drift_rate")
    repairs = drifts * [repairs_per_stop(step) for step in steps]
    hours = np.array([stage.calendar.share for stage in network.stages])
    operators = hours * [stage.operators for stage in network.stages]

    times = np.array([process_time(step) for step in steps])
    cvs = np.array([route.release.cv for route in network.routes for _ in route.steps])
    spread = by_stage(batches * ([process_variance(step) for step in steps] + (cvs * times) ** 2))
    squares = by_stage(batches * times**2)
    variability = _passed_on(network, spread / np.where(squares > 0, 2 * squares, 1))
    transfers = -(-of("batch_size") // of("transfer_units"))  # for each batch
    extra = (of("setup_time") > 0) + (of("move_time") > 0) * transfers + 2 * (transfers - 1)
    customers = sum(rule.customers for rule in network.stock_rules.values())
    claims = batches[network.firsts] @ [len(route.claims) for route in network.routes]
    other_events = float(batches @ extra + claims)
    other_events += CUSTOMER_AS_EVENT * customers * network.calendar.share
    if network.has_floor:
        machine_loads, crew_loads = _floor_loads(network, batches)
        variability = np.maximum(variability, 1)
        other_events += _floor_events(network, batches)
    else:
        machine_loads = Loads(*[by_stage(batches * times) / network.machines] * 3)
        crew_loads = Loads(*np.zeros((3, 0)))
    process_times = times / hours[of("stage")]
    filling = (of("fewest_batches") - 1) / batches
    stays = process_times + of("move_time") / network.calendar.share + filling
    return Flows(
        batches=batches,
        drifts=drifts,
        repairs=repairs,
        process_times=process_times,
        passages=network.down_the_bill(np.add.reduceat(stays, network.firsts)),
        machine_loads=machine_loads,
        crew_loads=crew_loads,
        operator_load=by_stage(repairs / of("repair_rate")) / operators,
        variability=variability,
        other_events=other_events,
    )
