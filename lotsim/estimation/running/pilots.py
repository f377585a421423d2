"""Pilot runs, from which come the warm-up, the run length and the control variates' coefficients.

They also find the overloads that the loads alone do not show.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lotsim.errors import Overloaded
from lotsim.estimation import control_variates
from lotsim.estimation.observations import BY_PRODUCT, figures
from lotsim.estimation.pricing import WAITING, causes_of, lead_time_prices, price, stock, with_sums
from lotsim.estimation.resources import crew_loads, state_shares
from lotsim.estimation.running import budgets, overload, run_length
from lotsim.estimation.running.replications import Phase, Plan, Runner
from lotsim.estimation.running.run_length import (
    default_years,
    relaxation_times,
    rounded,
    years_for_fill_rates,
)
from lotsim.estimation.running.settings import DEFAULT_PRECISION
from lotsim.estimation.running.stratification import parts_for_phases, parts_for_remainders
from lotsim.estimation.slow_movers import may_have_slow_movers
from lotsim.estimation.statistics.intervals import t_quantile
from lotsim.estimation.statistics.warmup import BATCH, mser5, persistence
from lotsim.estimation.worlds import Experiment
from lotsim.model.plant import Matrix, Vector
from lotsim.results.simulation import Pilot
from lotsim.simulation.flows import flows

WINDOWS = 200  # of a pilot run
BLOCKS = 20  # of windows; each is long enough for a control variate to have had its effect
MOST_STEPS_FOR_FINE_WINDOWS, MOST_STEPS_FOR_COARSE_WINDOWS = 200, 15_000

LENGTHENING = 4  # of the pilots, from one round to the next
WARMUP_MARGIN = 0.05  # MSER tends to cut too little, so this share of the run is added to its cut
MOST_PERSISTENCE = 0.5  # above this, a fortieth of the run is no longer than the queues' memory
FEWEST_RELAXATIONS = 20
ISOLATED_RELAXATIONS = 12  # after which an M/M/1 queue is within half a percent of its mean
AIM = 0.8  # the share of the allowed half-width that a plan aims at, so that few runs need more


def plan_for(runner: Runner) -> Plan:
    """The warm-up and the length of a replication: the user's where given, else the pilots'."""
    settings, experiment = runner.settings, runner.experiment
    plan = Plan(warmup=0.0, years=0.0)
    if _needs_pilots(runner):
        plan = run_pilots(runner, runner.budget * runner.counts.pilot_share)
    if settings.years:
        plan = replace(plan, years=settings.years)
    elif not settings.replications:
        plan = replace(plan, years=_years_for_precision(runner, plan))
    plan = replace(plan, parts=max(plan.parts, parts_for_phases(experiment)))
    return plan if settings.warmup is None else _with_warmup(runner, plan, settings.warmup)


def least_years(runner: Runner) -> float:
    """The years that an estimate simulates if no pilot or replication needs to be added."""
    settings = runner.settings
    try:
        overload.check_loads(runner.experiment)
    except Overloaded:
        return 0.0
    default = default_years(runner.experiment, runner.rough)
    years = (settings.warmup or 0) + (settings.years or default)
    pilots = runner.counts.pilots * default if _needs_pilots(runner) else 0
    return pilots + years * (settings.replications or runner.counts.replications)


def _needs_pilots(runner: Runner) -> bool:
    fixed = runner.settings.years is not None and runner.settings.warmup is not None
    return not (fixed and overload.surely_stable(runner.experiment.network))


def _years_for_precision(runner: Runner, plan: Plan) -> float:
    """A run length at which the fewest replications will probably reach the precision.

    Long replications cost less than many, and are closer to normally distributed.
    """
    if not plan.settled:  # no precision would make it right
        return default_years(runner.experiment, runner.rough)
    figure, count = runner.settings.figure(runner.experiment.plant), runner.fewest_replications
    half_width = t_quantile(count) * plan.noise[figure] / math.sqrt(count)
    excess = half_width / (AIM * runner.settings.precision)
    factor = max(excess, excess**2 / 4) if figure in plan.end_effects else excess**2
    affordable = runner.budget / count / runner.events_a_year
    # Long pilots have shown that the shop settles, which need not be shown again.
    shortest = runner.counts.shortest * plan.years
    enough = max(shortest, 2 * plan.warmup, budgets.REPLICATION_EVENTS / runner.events_a_year)
    wanted = plan.years * factor
    if runner.selects_reorder_points or not runner.experiment.is_provisional:
        looser = min(DEFAULT_PRECISION / runner.settings.precision, 1) ** 2
        wanted = max(wanted, looser * years_for_fill_rates(runner.experiment.network))
    return rounded(max(min(wanted, affordable / 2), min(enough, plan.years)))


def _with_warmup(runner: Runner, plan: Plan, warmup: float) -> Plan:
    """Return the plan with the user's warm-up, marked as unsettled if that is too short."""
    experiment, runs = runner.experiment, runner.settings.replications or budgets.MOST_REPLICATIONS
    plan = replace(plan, warmup=warmup)
    filling = max(run_length.filling_time(experiment), plan.relaxation)
    is_biased = partial(run_length.has_initial_bias, experiment, warmup)
    if warmup >= 2 * filling and not is_biased(plan.years / plan.parts, runs * plan.parts):
        return plan
    # So short a warm-up is made up for only by one long run.
    fills = warmup >= 2 * filling or plan.years >= run_length.RELAXATIONS * filling
    settled = plan.settled and fills and not is_biased(plan.years, runs)
    return replace(plan, parts=1, settled=settled)


def run_pilots(runner: Runner, events: float) -> Plan:
    """Lengthen the pilots until the shop settles in them, or until they reach their cap.

    The cap is so many `events` in one run, or more where the shop could be overloaded.
    Raises Overloaded if a backlog keeps growing in two rounds in a row, or in the last one.
    """
    experiment = runner.experiment
    stable = overload.surely_stable(experiment.network)
    if not stable:
        events = max(events, budgets.OVERLOAD_PILOT_EVENTS * runner.effort)
    most_years = events / runner.events_a_year
    arrivals = experiment.network.by_stage(flows(experiment.network).batches)
    years_to_settle = FEWEST_RELAXATIONS * relaxation_times(experiment).max()
    # A shop that cannot settle within the cap needs longer pilots only to look for an overload.
    hopeless = stable and years_to_settle > most_years
    years, suspected, attempt = default_years(experiment, runner.rough), False, 0
    if runner.counts.fillings and not hopeless:
        filled = runner.counts.fillings * run_length.filling_time(experiment)
        years = max(years, rounded(min(filled, most_years)))
    if not (experiment.has_stages or hopeless):
        years = max(years, rounded(1.06 * years_to_settle))  # enough even if it is rounded down
    while True:
        if experiment.network.week < math.inf:  # a weekly rhythm must not show in the series
            windows = _windows(experiment)
            years = experiment.network.whole_weeks(years / windows) * windows
        last_round = hopeless or 1.5 * years > most_years
        longer = rounded(min(years * LENGTHENING, most_years))
        # A round that is too short to settle is of use only if it can hasten finding an overload.
        finds_overload = not stable and (suspected or 1.5 * longer <= most_years)
        if years < years_to_settle and not (last_round or finds_overload):
            years, attempt = longer, attempt + 1
            continue
        pilot = partial(_pilot_run, runner.alone(), years, attempt)
        tallies = len(experiment.network.steps) * _windows(experiment)
        at_once = max(budgets.TALLIES_IN_PILOTS // tallies, 1)
        runs = [*runner.map(pilot, range(runner.counts.pilots), years, at_once)]
        stages = [] if stable else overload.growing_backlogs([r.backlog for r in runs], arrivals)
        if not stages:
            plan = _plan_from(experiment, runs, years)
            if plan.settled or last_round:
                return plan
        elif suspected or last_round:
            shares = {k: np.mean([run.shares[k] for run in runs], axis=0) for k in runs[0].shares}
            crews = np.mean([run.crew_loads for run in runs], axis=0)
            raise overload.explain_backlogs(experiment, stages, shares, crews)
        years, suspected, attempt = longer, bool(stages), attempt + 1


@dataclass(frozen=True, eq=False)
class PilotRun:
    """What one pilot run measured."""

    cost: Vector  # by window
    waiting: Vector  # batches that wait for machines or components, by window
    backlog: Matrix  # by window and stage
    shares: dict[str, Vector]  # of machine time, by state and stage
    crew_loads: Vector
    waits: Vector  # by stage, of a batch
    figures: dict[str, Matrix]  # by block of windows
    controls: Matrix  # by block and control variate


def _windows(experiment: Experiment) -> int:
    """The windows that a pilot measures.

    MSER-5 takes them in fives. Measuring them so saves a large shop memory, and lets a shop whose
    windows must be whole weeks have shorter pilots. The very largest measure only blocks.
    """
    network = experiment.network
    if len(network.steps) > MOST_STEPS_FOR_COARSE_WINDOWS:
        return BLOCKS
    is_coarse = len(network.steps) > MOST_STEPS_FOR_FINE_WINDOWS or network.week < math.inf
    return WINDOWS // BATCH if is_coarse else WINDOWS


def _pilot_run(runner: Runner, years: float, attempt: int, number: int) -> PilotRun:
    experiment, network = runner.experiment, runner.experiment.network
    together = WINDOWS // _windows(experiment)
    edges = np.linspace(0, years, _windows(experiment) + 1)[1:].tolist()
    # The pilots are the parts of one replication, which spreads their starting states.
    measured = runner.run(Phase.PILOT, attempt, edges, number, runner.counts.pilots)
    tallies, blocks = measured.tallies, measured.merged(BLOCKS) if len(edges) > BLOCKS else measured
    costs = with_sums(experiment, price(experiment, measured, stock(experiment, measured)))
    waiting = tallies["queueing"].sum(axis=1) + measured["awaiting_components"].sum(axis=1)
    whole = blocks.merged(1)
    waits, starts = (network.by_stage(whole[name][0]) for name in ("waits", "starts"))
    return PilotRun(
        cost=(costs["total"] - costs["forming"]).repeat(together),
        waiting=(waiting / measured.years).repeat(together),
        backlog=network.by_stage(tallies["batches_ready"]),
        shares={state: x[0] for state, x in state_shares(network, whole).items()},
        crew_loads=crew_loads(network, whole)[0],
        waits=waits / np.maximum(starts, 1),
        figures=figures(experiment, blocks),
        controls=control_variates.controls(experiment, blocks),
    )


def _plan_from(experiment: Experiment, runs: list[PilotRun], years: float) -> Plan:
    cost = np.mean([run.cost for run in runs], axis=0)
    waiting = np.array([run.waiting for run in runs])
    cut, settled = _truncation_point(experiment, cost, waiting, years)
    warmup = rounded(max(cut, run_length.longest_passage(experiment)) + years * WARMUP_MARGIN)
    pilot = Pilot(
        years=years,
        cost=[float(f"{x:.6g}") for x in cost],
        batches_waiting=[float(f"{x:.4g}") for x in waiting.mean(axis=0)],
    )
    warm = slice(min(2 * math.ceil(BLOCKS / 2 * warmup / years), BLOCKS // 2), None)
    seen = {name: np.array([run.figures[name][warm] for run in runs]) for name in runs[0].figures}
    controls = np.array([run.controls[warm] for run in runs])
    coefficients, spreads = _fit_controls(experiment, seen, controls)
    # Stock and output are out of step within a passage, which short blocks take for noise.
    noise = {name: min(within, 1.5 * between) for name, (within, between) in spreads.items()}
    end_effects = {name for name, (within, between) in spreads.items() if within > 2 * between}
    forming = np.array([run.figures["forming"].mean() for run in runs])
    parts = parts_for_remainders(forming, float(cost.mean() + forming.mean()))
    plan = Plan(warmup, years, parts, settled, pilot, noise, coefficients, frozenset(end_effects))
    if not experiment.network.has_floor:
        return plan
    # Changeovers and waits for people give a queue a longer memory than its load suggests. For
    # M/M/1, the relaxation time is the mean wait over 1 − ρ.
    waits = np.mean([run.waits for run in runs], axis=0)
    return replace(plan, relaxation=np.max(waits / (1 - flows(experiment.network).machine_load)))


def _truncation_point(
    experiment: Experiment, cost: Vector, waiting: Matrix, years: float
) -> tuple[float, bool]:
    """Return the years to cut from the start of a run, and whether the pilots settled."""
    relaxation = float(relaxation_times(experiment).max())
    long_enough = years >= FEWEST_RELAXATIONS * relaxation
    if not experiment.has_stages:  # single queues, whose relaxation times are known
        return min(ISOLATED_RELAXATIONS * relaxation, years), long_enough
    batch = max(WINDOWS // _windows(experiment), BATCH)
    cuts = [mser5(cost, batch), mser5(waiting.mean(axis=0), batch)]
    settled = None not in cuts and persistence(waiting, batch) < MOST_PERSISTENCE and long_enough
    return years * max(WINDOWS // 2 if cut is None else cut for cut in cuts) / WINDOWS, settled


def _fit_controls(
    experiment: Experiment, seen: dict[str, Matrix], controls: Matrix
) -> tuple[control_variates.Coefficients, dict[str, tuple[float, float]]]:
    """Regress the figures on the control variates. Arrays run over pilot runs and their blocks.

    Returns the coefficients and, for each figure, the standard deviation of a whole run once it is
    adjusted, as a share of the mean. That is estimated twice: from tenths of runs, and from runs.
    """
    output = seen.pop("shipped")[..., None]
    times = seen["stock"].sum(axis=(0, 1)) / np.maximum(output.sum(axis=(0, 1)), 1e-300)
    means = with_sums(experiment, {name: x.mean(axis=(0, 1)) for name, x in seen.items()})
    # Lead time is stock over output, so only the stock that output does not explain is noise.
    seen["stock"] = seen["stock"] - times * output
    fits = {name: control_variates.regress(controls, values) for name, values in seen.items()}
    left = with_sums(experiment, {name: residuals for name, (_, residuals) in fits.items()})
    spreads = {name: _spreads(left[name], means[name]) for name in left if name not in BY_PRODUCT}
    plant, is_wait = experiment.plant, np.isin(causes_of(experiment), WAITING)
    prices = lead_time_prices(plant)[plant.steps.first]
    stocks = [x["stock"].sum(axis=-1) for x in (left, means)]
    if may_have_slow_movers(experiment.network):
        stocks = [by_product @ prices for by_product in stocks]
    spreads["lead_time"] = _spreads(*stocks)
    weights = np.outer(prices, is_wait)  # by product and cause
    spreads["waits"] = _spreads(*(np.tensordot(x["stock"], weights) for x in (left, means)))
    return {name: slopes for name, (slopes, _) in fits.items() if slopes.any()}, spreads


def _spreads(residuals: Matrix, mean: Matrix) -> tuple[float, float]:
    """Estimate a run's relative standard deviation from batch means, and from whole runs.

    Two runs say too little about the second, so the first then stands for both.
    """
    tenths = residuals.reshape(len(residuals), -1, 2, *residuals.shape[2:]).mean(axis=2)
    within = np.sqrt(tenths.var(axis=1, ddof=1).mean(axis=0) / (BLOCKS / 2))
    between = residuals.mean(axis=1).std(axis=0, ddof=1) * np.sqrt(residuals.shape[1] / BLOCKS)
    if len(residuals) == 2:
        between = within
    shares = np.reshape([within, between] / np.where(mean > 0, mean, np.inf), (2, -1))
    return float(shares[0].max()), float(shares[1].max())
