"""One policy in one world: check its loads, run pilots, and replicate until it is precise enough.

The stopping rule is sequential, with margins against stopping on an interval that is narrow by
chance.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lotsim.errors import InputError, Overloaded
from lotsim.estimation import slow_movers
from lotsim.estimation.observations import WHOLE_COSTS, Sample, shipped
from lotsim.estimation.pricing import half_lots
from lotsim.estimation.running import budgets, reorder_points
from lotsim.estimation.running.overload import (
    check_loads,
    collapse_risks,
    deadlock_risk,
    stopped_products,
)
from lotsim.estimation.running.pilots import plan_for
from lotsim.estimation.running.rare_events import effective_stop_rate, long_maintenance, resolution
from lotsim.estimation.running.replications import Phase, Plan, Runner, more_replications
from lotsim.estimation.running.run_length import longest_passage, shortage_years
from lotsim.estimation.statistics.equivalence import shortfall
from lotsim.estimation.statistics.intervals import mean_interval
from lotsim.estimation.stocks import StockSample
from lotsim.estimation.worlds import Experiment, build
from lotsim.model.plant import Plant
from lotsim.notices import Notice
from lotsim.results.base import Interval
from lotsim.results.numbers import dollars
from lotsim.results.simulation import Layout, Overload, Performance, Simulation
from lotsim.simulation.flows import flows
from lotsim.simulation.measurements import MAX_BACKLOG
from lotsim.wording import listed

FEWEST_STOPS = 1_000  # drifts or long maintenance, over all replications
NEGLIGIBLE_WAITS = 0.01  # as a share of the lead time; no runs are spent on a verdict about them
NOTABLE_STARVING = 0.05  # as a share of a stage's load
# The runs of an overloaded shop last at least so many passages, after a warm-up of this share.
OVERLOADED_PASSAGES, OVERLOADED_WARMUP = 20, 0.25

Claim = tuple[str, float]  # a figure's name, and the value that some formula gives it


def prepare(runner: Runner) -> Plan | Simulation:
    """The plan for an experiment's replications, or its result if it is overloaded."""
    try:
        check_loads(runner.experiment)
        return plan_for(runner)
    except Overloaded as found:
        return _overloaded_run(runner, found)


def complete(
    plan: Plan,
    claims: Sequence[Claim],
    sample: Sample | None,
    count: int | None,
    runner: Runner,
) -> tuple[Simulation, Sample | None]:
    """Replicate until the precision is met and each claim is decided, or a cap is reached.

    A `count` fixes the number of replications instead. The sample that is returned can be given
    again, to go on from there.
    """
    try:
        sample = sample or _new_sample(runner, plan)
        settings = replace(runner.settings, replications=count or runner.settings.replications)
        runner = replace(runner, experiment=sample.experiment, settings=settings)
        _replicate(runner, plan, claims, sample)
    except Overloaded as found:
        return _overloaded_run(runner, found), None
    return _summarise(runner, plan, sample), sample


def _new_sample(runner: Runner, plan: Plan) -> Sample:
    experiment, notices = runner.experiment, list[Notice]()
    if experiment.is_provisional and runner.selects_reorder_points:
        experiment, notices = reorder_points.choose(runner, plan)
    one_wait, seed = resolution(experiment, 1, plan.years, lasting=False), runner.settings.seed
    stocks = None
    if experiment.network.stocks:
        stocks = StockSample(experiment, shortage_years(experiment))
    return Sample(experiment, plan.coefficients, plan.end_effects, one_wait, seed, stocks, notices)


def _replicate(runner: Runner, plan: Plan, claims: Sequence[Claim], sample: Sample) -> None:
    settings, events = runner.settings, runner.events_a_year * plan.span
    cap = runner.most_replications(plan)
    stops = effective_stop_rate(runner.experiment) * plan.years
    for_stops = math.ceil(min(FEWEST_STOPS / stops, cap)) if stops else 0
    for_precision = settings.replications or max(runner.fewest_replications, for_stops)
    wanted = max(for_precision, sample.count)
    while True:
        runner.feed(sample.add, Phase.REPORTED, range(sample.count, wanted), plan)
        if settings.replications or not plan.settled:
            return
        factor = (runner.sharper * _precision(runner, sample) / settings.precision) ** 2
        if factor > 1:
            wanted = for_precision = min(more_replications(wanted, factor), cap)
        elif (more := _for_fill_rates(runner, plan, sample)) > wanted:
            wanted = more
        else:
            cheap = int(runner.effort * budgets.VERDICT_EVENTS / events)
            most = min(max(budgets.VERDICT_FACTOR * for_precision, cheap), cap)
            factor = _factor_for_verdicts(runner, plan, sample, claims, most / wanted)
            if factor > 1:
                wanted = min(math.ceil(wanted * max(factor, 2)), most)
        if wanted <= sample.count:
            return


def _for_fill_rates(runner: Runner, plan: Plan, sample: Sample) -> int:
    """Return the replications that the fill rates should have, as far as their budget allows."""
    if not sample.stocks or sample.experiment.is_provisional:
        return 0
    rates, widths = sample.stocks.fill_rates()
    excess = widths / reorder_points.allowed_widths(rates, runner.settings.precision)
    excess = np.nan_to_num(excess, nan=np.inf)[sample.experiment.stocks.made_to_stock]
    if (factor := min(excess.max(initial=0), 1e3) ** 2) <= 1:
        return 0
    return min(more_replications(sample.count, factor), runner.most_for_fill_rates(plan))


def _precision(runner: Runner, sample: Sample) -> float:
    """Return the precision reached, scaled up if the mean lead time is further from its own."""
    figure = runner.settings.figure(runner.experiment.plant)
    reached = max(map(sample.precision, WHOLE_COSTS if figure in WHOLE_COSTS else [figure]))
    if runner.lead_time_precision is None:
        return reached
    time = sample.interval("lead_time")
    short = time.half_width / (time.mean * runner.lead_time_precision)
    return max(reached, short * runner.settings.precision)


def _resolution(runner: Runner, plan: Plan, sample: Sample) -> dict[str, float]:
    return resolution(runner.experiment, sample.count * plan.parts, plan.years / plan.parts)


def _factor_for_verdicts(
    runner: Runner, plan: Plan, sample: Sample, claims: Sequence[Claim], room: float
) -> float:
    """The factor by which the replications should grow to settle the verdicts within reach.

    `room` is the factor that the budget allows.
    """
    unseen, tolerance = _resolution(runner, plan, sample), runner.settings.tolerance
    skipped = set() if runner.experiment.has_stages else {"whole_cost"}
    if sample.interval("waits").mean < NEGLIGIBLE_WAITS * sample.interval("lead_time").mean:
        skipped.add("waits")
    factors = [
        shortfall(value, sample.interval(name), sample.count, unseen[name], tolerance)
        for name, value in claims
        if name not in skipped
    ]
    return max((factor for factor in factors if factor < 2 * room), default=0.0)


def _summarise(runner: Runner, plan: Plan, sample: Sample) -> Simulation:
    experiment, plant, results = runner.experiment, runner.experiment.plant, sample.results()
    starving = _starving(plant, results["performance"])
    return Simulation(
        status="steady",
        world=experiment.world,
        years=plan.observed(experiment.network),
        warmup=plan.warmup,
        parts=plan.parts,
        seed=runner.settings.seed,
        settled=plan.settled,
        pilot=plan.pilot,
        resolution=_resolution(runner, plan, sample),
        layout=Layout.of(experiment.described),
        lot_size=(experiment.shop.batch_size[plant.steps.first] * plant.yields).tolist(),
        scrap_loss=experiment.shop.scrap_loss,
        warnings=[*_warnings(runner, plan, sample), *sample.notices, *starving],
        **results,
    )


def _warnings(runner: Runner, plan: Plan, sample: Sample) -> Iterator[Notice]:
    """Yield a warning for each reason to doubt the figures."""
    settings, experiment, reached = runner.settings, runner.experiment, _precision(runner, sample)
    if not plan.settled:
        yield Notice(
            "unsettled",
            "The runs may be too short for the shop to reach a steady state, so the figures "
            "may be too low and their intervals too narrow. Either the shop is at or very near "
            "its capacity, or the --warmup given is too short.",
        )
    elif reached > settings.precision and not settings.replications:
        yield Notice(
            "precision-not-reached",
            f"The simulation stopped at its cap of {sample.count} replications, with a "
            f"precision of {reached:.2%} instead of {settings.precision:.2%}. For more, set "
            "--replications.",
        )
    if 0 < effective_stop_rate(experiment) * plan.years * sample.count < FEWEST_STOPS * 0.999:
        stops = "drifts or maintenance stops" if long_maintenance(experiment.network) else "drifts"
        yield Notice(
            "few-stops",
            f"The runs contain fewer than {FEWEST_STOPS:,} costly {stops}, so the costs may be "
            "too low and the intervals too narrow, including the total's. Raise --years.",
        )
    yield from slow_movers.notices(experiment, sample.years, plan.warmup)
    yield from deadlock_risk(experiment)
    if plan.settled:
        yield from collapse_risks(experiment.network)
    if experiment.world == "factory" and (more := half_lots(experiment)[1]):
        yield Notice(
            "bunched-stock",
            "Finished stock is counted as half of each product's last batch. Some last batches "
            "are split from larger ones and finish together, so it may cost up to "
            f"{dollars(more)} a year more.",
        )


def _starving(plant: Plant, seen: Performance | None) -> Iterator[Notice]:
    """Yield a warning if waiting for transfer batches is a notable part of some stage's load."""
    if not (seen and "starved" in seen.machine_states):
        return
    stages = zip(seen.machine_states["starved"], seen.load, plant.stages, strict=True)
    if notable := [
        f"{stage} ({starved:.1%} of its time, in a load of {load:.1%})"
        for starved, load, stage in sorted(stages, reverse=True)
        if starved > NOTABLE_STARVING * load
    ]:
        yield Notice(
            "starving",
            f"Machines stand waiting for late transfer batches at {listed(notable)}. This delays "
            "other lots there. To see whether the overlap pays, compare it with transfer_size=0 at "
            "the step before.",
        )


def overloaded_result(
    plant: Plant, world: str, seed: int, found: Overloaded, throughput: list[Interval] | None = None
) -> Simulation:
    """The result for a shop that has no steady state."""
    overload = Overload(
        stage=found.stage, cause=found.cause, throughput=throughput, others=list(found.others)
    )
    return Simulation(
        status="overloaded",
        world=world,
        seed=seed,
        overload=overload,
        layout=Layout.of(plant),
        warnings=[Notice("overloaded", f"{overload}.", overload.stage)],
    )


def _overloaded_run(runner: Runner, found: Overloaded) -> Simulation:
    plant, world = runner.experiment.described, runner.experiment.world
    throughput = _throughput(runner, found) if world == "factory" else None
    result = overloaded_result(plant, world, runner.settings.seed, found, throughput)
    if throughput or world != "factory":
        return result
    text = "The shop's output is not estimated, because its backlog is too large to simulate."
    return result.warned(Notice("no-output", text))


def _throughput(runner: Runner, found: Overloaded) -> list[Interval] | None:
    """By product, the good units a year of an overloaded shop, while its backlog grows.

    None if the backlog would outgrow the memory before enough batches had come through, or would
    make the runs very slow.
    """
    experiment, plant = runner.experiment, runner.experiment.plant
    if found.deadlocked:
        demand = np.where(stopped_products(plant, found.deadlocked), 0, plant.demand)
        if not demand.any():
            return [Interval(mean=0, half_width=0)] * len(demand)
        experiment = build(replace(plant, demand=demand), experiment.shop.policy, experiment.world)
        runner = replace(runner, experiment=experiment)
    rates = flows(experiment.network)
    passage = longest_passage(experiment) * max(rates.machine_load.max(), 1)
    years = max(budgets.OVERLOADED_EVENTS / runner.events_a_year, OVERLOADED_PASSAGES * passage)
    plan = Plan(OVERLOADED_WARMUP * years, years)
    if rates.batches[experiment.network.firsts].sum() * plan.span > MAX_BACKLOG:
        return None
    years_in_all = budgets.OVERLOADED_REPLICATIONS * plan.span
    if _comparisons_a_year(experiment, found) * years_in_all > budgets.OVERLOADED_COMPARISONS:
        return None
    try:
        measured = runner.observe(Phase.REPORTED, range(budgets.OVERLOADED_REPLICATIONS), plan)
    except Overloaded as again:
        return _throughput(runner, again) if again.deadlocked else None
    except InputError:  # too many events
        return None
    return list(map(mean_interval, (shipped(experiment, measured) * plant.yields).T))


def _comparisons_a_year(experiment: Experiment, found: Overloaded) -> float:
    """Return how often the overloaded stages compare two steps, once all have batches waiting."""
    network, names = experiment.network, [found.stage, *(other.stage for other in found.others)]
    batches = flows(network).batches
    by_stage = network.by_stage(batches) * network.by_stage(np.ones_like(batches))
    return float(by_stage[np.isin(experiment.plant.stages, names)].sum())
