"""The whole procedure for one policy in one world: check loads, pilot, replicate to precision."""

import math
from dataclasses import replace

from lotsim.analytic.costs import TERMS
from lotsim.errors import Overloaded
from lotsim.experiments import observations
from lotsim.experiments.pricing import price
from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.simulation import Overload, Simulation
from lotsim.experiments.running import lengths
from lotsim.experiments.running.forecast import announce
from lotsim.experiments.running.overload import check_loads, surely_stable
from lotsim.experiments.running.pilots import PILOTS, find_plan
from lotsim.experiments.running.rare_events import effective_drift_rate, resolution
from lotsim.experiments.running.replications import Phase, Plan, Runner, events, join
from lotsim.experiments.running.settings import DEFAULT_PRECISION, Settings
from lotsim.experiments.running.starts import parts_for_phases
from lotsim.experiments.statistics.intervals import mean_interval, t_quantile
from lotsim.experiments.worlds import build
from lotsim.limits import MAX_EVENTS
from lotsim.parallel.progress import SILENT, Progress
from lotsim.parallel.workers import SERIAL, Workers
from lotsim.plant import Plant, Policy
from lotsim.simulation import Measurements

FEWEST_REPLICATIONS = 20
FEWEST_DRIFTS = 1_000  # over all replications
# A run that stops the moment it is precise enough tends to stop on a lucky, narrow interval.
# So the first replications aim for a share of the half-width allowed, and any more overshoot.
AIM, OVERSHOOT, EXTRA = 0.8, 1.2, 5
# The cap. A tighter precision than the default raises the events by the square of the ratio.
MOST_REPLICATIONS = 2_000
MOST_EVENTS = 100_000_000

Case = tuple[Policy, str]  # a policy and a world


def estimate(
    plant: Plant,
    case: Case,
    settings: Settings,
    workers: Workers = SERIAL,
    progress: Progress = SILENT,
) -> Simulation:
    """Simulate one policy in one world."""
    try:
        runner = Runner(build(plant, *case), settings, workers, progress)
        check_loads(runner.experiment)
        plan = plan_for(runner)
        return _summarise(runner, plan, _replicate(runner, plan))
    except Overloaded as found:
        overload = Overload(stage=found.stage, cause=found.cause)
        return Simulation(
            status="overloaded",
            world=case[1],
            seed=settings.seed,
            overload=overload,
            warnings=[f"{overload}."],
        )


def least_work(plant: Plant, case: Case, settings: Settings) -> tuple[Runner, float] | None:
    """A case with the years that it takes if no pilot or replication needs to be added."""
    try:
        runner = Runner(build(plant, *case), settings)
        check_loads(runner.experiment)
    except Overloaded:
        return None
    default = lengths.default_years(runner.experiment)
    years = (settings.warmup or 0) + (settings.years or default)
    pilots = PILOTS * default if _needs_pilots(runner) else 0
    return runner, pilots + years * (settings.replications or FEWEST_REPLICATIONS)


def _needs_pilots(runner: Runner) -> bool:
    fixed = runner.settings.years is not None and runner.settings.warmup is not None
    return not (fixed and surely_stable(runner.experiment.line))


def _budget(settings: Settings) -> float:
    """The events after which a run is capped."""
    return min(MOST_EVENTS * max(DEFAULT_PRECISION / settings.precision, 1) ** 2, MAX_EVENTS)


def _years_for_precision(runner: Runner, plan: Plan) -> float:
    """A length at which the fewest replications will probably do.

    Long replications cost less than many, and are closer to normally distributed.
    """
    if not plan.settled:  # no precision would make it right
        return lengths.default_years(runner.experiment)
    settings = runner.settings
    half_width = t_quantile(FEWEST_REPLICATIONS) * plan.noise / math.sqrt(FEWEST_REPLICATIONS)
    wanted = plan.years * (half_width / (AIM * settings.precision)) ** 2
    affordable = _budget(settings) / FEWEST_REPLICATIONS / events(runner, 1)
    return lengths.rounded(max(min(wanted, affordable / 2), plan.years))


def plan_for(runner: Runner) -> Plan:
    """The warm-up and the length of a replication: the user's where given, else the pilots'."""
    settings, experiment = runner.settings, runner.experiment
    plan = (
        find_plan(runner, _budget(settings) / FEWEST_REPLICATIONS)
        if _needs_pilots(runner)
        else Plan(warmup=0.0, years=0.0)
    )
    years = settings.years or (
        plan.years if settings.replications else _years_for_precision(runner, plan)
    )
    plan = replace(plan, years=years, parts=max(plan.parts, parts_for_phases(experiment)))
    if settings.warmup is None:
        return plan
    plan, memory = replace(plan, warmup=settings.warmup), lengths.memory(experiment)
    if plan.warmup >= 2 * memory:
        return plan
    # So short a warm-up is made up for only by one long run.
    return replace(plan, parts=1, settled=plan.settled and years >= lengths.RELAXATIONS * memory)


def _replicate(runner: Runner, plan: Plan) -> Measurements:
    """Add replications until there are enough. The steps do not depend on the workers."""
    settings, experiment = runner.settings, runner.experiment
    affordable = int(_budget(settings) / events(runner, plan.span))
    cap = max(min(MOST_REPLICATIONS, affordable), FEWEST_REPLICATIONS)
    drifts = effective_drift_rate(experiment) * plan.years
    for_drifts = math.ceil(min(FEWEST_DRIFTS / drifts, cap)) if drifts else 0

    rounds: list[Measurements] = []
    done, wanted = 0, settings.replications or max(FEWEST_REPLICATIONS, for_drifts)
    while done < wanted:
        announce([(runner, (wanted - done) * plan.span)], runner.workers.count, runner.progress)
        rounds.append(runner.observe(Phase.REPORTED, range(done, wanted), plan))
        done = wanted
        total = mean_interval(price(experiment, join(rounds))["total"])
        if plan.settled and _falls_short(total, settings):
            shortfall = (total.half_width / (settings.precision * total.mean)) ** 2
            wanted = min(math.ceil(done * min(OVERSHOOT * shortfall, 8)) + EXTRA, cap)
    return join(rounds)


def _falls_short(total: Interval, settings: Settings) -> bool:
    return not settings.replications and total.half_width > settings.precision * total.mean


def _summarise(runner: Runner, plan: Plan, measured: Measurements) -> Simulation:
    experiment, count = runner.experiment, len(measured.years)
    samples = price(experiment, measured)
    costs = {name: mean_interval(values) for name, values in samples.items()}
    has_stages = experiment.has_stages
    result = Simulation(
        status="steady",
        world=experiment.world,
        costs={term: costs[term] for term in TERMS},
        replications=count,
        years=plan.years,
        warmup=plan.warmup,
        parts=plan.parts,
        seed=runner.settings.seed,
        settled=plan.settled,
        buffer_split={part: costs[part] for part in ("forming", "queueing", "blocked")},
        outside_model=costs["outside_model"] if has_stages else None,
        performance=observations.performance(experiment, measured) if has_stages else None,
        checks=observations.checks(experiment, measured),
        pilot=plan.pilot,
        totals=samples["total"].tolist(),
        outside_model_totals=samples["outside_model"].tolist() if has_stages else [],
        resolution=resolution(experiment, count * plan.parts, plan.years / plan.parts),
    )
    return result.warned(*_doubts(runner, result))


def _doubts(runner: Runner, result: Simulation) -> list[str]:
    """Every reason not to take the intervals at face value."""
    settings, doubts = runner.settings, []
    total = mean_interval(result.totals)
    if not result.settled:
        doubts.append(
            "The runs may be too short for the line to settle, so the costs may be too low and "
            "their intervals too narrow. The line is at or very near its capacity, or the "
            "warm-up given is too short."
        )
    if result.settled and _falls_short(total, settings):
        doubts.append(
            f"The cap of {result.replications} replications ended the run at a precision of "
            f"{total.half_width / total.mean:.2%}, short of {settings.precision:.2%}. "
            "Set --replications or --years to go on."
        )
    drifts = effective_drift_rate(runner.experiment) * result.years * result.replications
    if 0 < drifts < FEWEST_DRIFTS * 0.999:
        doubts.append(
            f"The runs hold under {FEWEST_DRIFTS:,} drifts of the costly kinds, so the intervals "
            "may be too narrow and the stock too low, the total's included. Raise --years."
        )
    return doubts
