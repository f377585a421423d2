"""Estimates of the run length that a shop needs, made from its rates before any simulation."""

import math
from itertools import pairwise

import numpy as np

from lotsim.estimation.running import budgets
from lotsim.estimation.running.rare_events import effective_stop_rate, long_maintenance
from lotsim.estimation.slow_movers import largest_that_matters, may_have_slow_movers
from lotsim.estimation.worlds import Experiment
from lotsim.model.plant import Vector
from lotsim.simulation import Calendar, Network
from lotsim.simulation.flows import CUSTOMER_AS_EVENT, flows
from lotsim.simulation.network import weakly_cached

# What one replication should hold, as far as its budget allows.
BATCHES = 4_000  # of all steps together
SLOWEST_BATCHES = 100  # of the step that has the fewest
STOPS = 100  # drifts or long maintenance
RELAXATIONS = 200  # relaxation times of the busiest queue
PASSAGES = 6  # through the longest route
STOCKED_LOTS = 2_000  # of each product with customers, for its fill rate at the default precision

# What it holds whatever the budget.
FEWEST_SLOWEST_BATCHES = 4
FEWEST_PASSAGES = 4


def rounded(years: float) -> float:
    """Round a run length to two significant digits, so that it can be read and typed again."""
    return float(f"{years:.2g}")


@weakly_cached
def events_a_year(network: Network) -> float:
    """Return the events that a year of simulation counts towards the caps."""
    customers = sum(rule.customers for rule in network.stock_rules.values())
    events, outside = flows(network).events, CUSTOMER_AS_EVENT * customers * network.calendar.share
    return max(events - outside, events / budgets.CUSTOMERS_FACTOR)


def size_factor(experiment: Experiment) -> float:
    """The factor on the caps on events: 1, or more if one passage through the shop takes many."""
    events = longest_passage(experiment) * events_a_year(experiment.network)
    return min(max(events / budgets.LARGE_SHOP_EVENTS, 1), budgets.LARGE_SHOP_FACTOR)


def default_years(experiment: Experiment, rough: bool = False) -> float:
    """The length of a first pilot run, and of a replication unless the pilots ask for more."""
    rates, passage = flows(experiment.network), longest_passage(experiment)
    stops, a_year = effective_stop_rate(experiment), events_a_year(experiment.network)
    wanted = max(
        BATCHES / rates.batches.sum(),
        min(SLOWEST_BATCHES / rates.batches.min(), budgets.SLOW_STEP_EVENTS / a_year),
        STOPS / stops if stops else 0,
        RELAXATIONS * relaxation_times(experiment).max(),
        PASSAGES * passage,
    )
    events = budgets.ROUGH_REPLICATION_EVENTS if rough else budgets.REPLICATION_EVENTS
    most = size_factor(experiment) * events / a_year
    for_slowest = FEWEST_SLOWEST_BATCHES / rates.batches.min()
    if may_have_slow_movers(experiment.network):
        for_slowest = min(for_slowest, most)
    return rounded(max(min(wanted, most), for_slowest, FEWEST_PASSAGES * passage))


def years_for_fill_rates(network: Network) -> float:
    """Return a run length that holds enough lots of each stock with customers, or 0 if none has."""
    rates = [rule.rate for rule in network.stock_rules.values() if rule.customers]
    years = STOCKED_LOTS / (min(rates, default=math.inf) * network.calendar.share)
    return min(years, budgets.REPLICATION_EVENTS / events_a_year(network))


@weakly_cached
def longest_passage(experiment: Experiment) -> float:
    """The most years that a batch takes, after its components, if none of them meets a queue.

    A few slow movers among many products count only as far as that is cheap.
    """
    network, passages = experiment.network, _passages(experiment.network)
    cheap = min(float(passages.max()), budgets.LARGE_SHOP_EVENTS / events_a_year(network))
    return max(largest_that_matters(network, passages), cheap)


def _passages(network: Network) -> Vector:
    return flows(network).passages + network.down_the_bill(_waits_for_openings(network))


def _waits_for_openings(network: Network) -> list[float]:
    """By route, roughly the time lost where a batch comes to a stage or crew with other hours."""
    hours = [
        {stage.calendar, (stage if stage.crew is None else network.crews[stage.crew]).calendar}
        for stage in network.stages
    ]
    waits = []
    for route in network.routes:
        changes = pairwise([{network.calendar}, *(hours[step.stage] for step in route.steps)])
        waits.append(sum(max(map(_time_to_opening, new - old), default=0) for old, new in changes))
    return waits


def _time_to_opening(calendar: Calendar) -> float:
    """The mean time from a random moment until a calendar is open."""
    gaps = (calendar.span(k + 1)[0] - calendar.span(k)[1] for k in range(len(calendar.spans)))
    return sum(gap**2 for gap in gaps) / (2 * calendar.week)


@weakly_cached
def relaxation_times(experiment: Experiment) -> Vector:
    """Return the approximate relaxation time of each stage's queue, in years.

    For M/M/1 that is ρ/(1 − ρ)² batch times, and it grows with variability. Less variability
    shortens it too, but counts only once there is very little, since bunched arrivals and waits for
    operators add some that is not counted.
    """
    network = experiment.network
    rates, machines = flows(network), network.machines
    squares = network.by_stage(
        rates.batches / network.column("most_batches") * rates.process_times**2
    )
    factor = np.maximum(rates.variability, np.minimum(20 * rates.variability, 1))
    times = factor * squares / machines**2 / np.maximum(1 - rates.machine_load, 1e-12) ** 2
    for number, load in enumerate(rates.crew_loads.for_sizing):  # a queue that its stages share
        own = [stage.crew == number for stage in network.stages]
        work = (rates.machine_load * machines)[own].sum()
        if load:  # people's tasks are taken to be the same share of each batch's time
            shared = (factor * squares)[own].sum() * (load / work / max(1 - load, 1e-12)) ** 2
            times[own] = np.maximum(times[own], shared)
    return times


def filling_time(experiment: Experiment) -> float:
    """Roughly the years that an empty shop takes to fill: at least a passage with its waits.

    No run starts in the middle of maintenance, so the backlog of one must have had time to clear.
    """
    network, relaxation = experiment.network, relaxation_times(experiment)
    spare = np.maximum(1 - flows(network).machine_load, 0)
    waiting = _queueing_times(experiment).max()
    clearing = (stop.length / spare[stop.stage] for stop in long_maintenance(network))
    return float(max(relaxation.max(), longest_passage(experiment) + waiting, *clearing))


def _queueing_times(experiment: Experiment) -> Vector:
    """By route, roughly the years that a batch and its components wait for machines."""
    network = experiment.network
    waits = relaxation_times(experiment) * np.maximum(1 - flows(network).machine_load, 0)
    return network.down_the_bill(np.add.reduceat(waits[network.column("stage")], network.firsts))


def shortage_years(experiment: Experiment) -> Vector:
    """By route, roughly how long one shortage can last: a lead time, and the longest upset on it.

    An upset is a long queue, or the backlog of a long repair.
    """
    network, of = experiment.network, experiment.network.column
    spare = np.maximum(1 - flows(network).machine_load, 1e-3)[of("stage")]
    repairs = (of("drift_rate") > 0) * np.maximum(of("repair_cv") ** 2, 1) / of("repair_rate")
    upsets = np.maximum(relaxation_times(experiment)[of("stage")], repairs / spare)
    longest = network.down_the_bill(np.maximum.reduceat(upsets, network.firsts), np.maximum)
    return _passages(network) + _queueing_times(experiment) + longest


def has_initial_bias(experiment: Experiment, warmup: float, years: float, runs: int) -> bool:
    """Whether starting empty biases the busiest queue's mean, relative to its standard error.

    The queue falls short by about a relaxation time's worth in all, which fades over a few of them.
    """
    relaxation = float(relaxation_times(experiment).max())
    if not relaxation:
        return False
    bias = relaxation / years * math.exp(-warmup / (3 * relaxation))
    return bias > max(1 / RELAXATIONS, math.sqrt(relaxation / (years * runs)) / 2)
