"""Choosing among policies by simulating them in the factory on common random numbers."""

from collections.abc import Sequence

import numpy as np

from lotsim.errors import Overloaded
from lotsim.experiments.pricing import price
from lotsim.experiments.results.simulation import Selection
from lotsim.experiments.running.estimates import least_work, plan_for
from lotsim.experiments.running.forecast import announce
from lotsim.experiments.running.lengths import rounded
from lotsim.experiments.running.overload import surely_stable
from lotsim.experiments.running.replications import Phase, Plan, Runner, events, needs_processes
from lotsim.experiments.running.simulator import Simulator
from lotsim.experiments.statistics.intervals import CONFIDENCE
from lotsim.experiments.statistics.selection import FIRST_STAGE, select_cheapest
from lotsim.plant import Matrix, Policy, Vector

FEWEST_EVENTS = 150_000  # in a replication; starting a shorter one takes longer than running it
PROHIBITIVE = 1e100
MOST_ROUNDS = 1_000
MOST_EVENTS = 600_000_000  # if no candidate dropped out


def _entrant(runner: Runner) -> tuple[Runner, Plan] | None:
    """A runner with its plan, or None if its pilots find the line overloaded."""
    try:
        return runner, plan_for(runner)
    except Overloaded:
        return None


def _totals(task: tuple[Runner, Plan, range]) -> Vector:
    runner, plan, numbers = task
    try:
        measured = runner.observe(Phase.SELECTION, numbers, plan)
    except Overloaded:  # so slightly that its pilots missed it
        return np.full(len(numbers), PROHIBITIVE)
    return price(runner.experiment, measured)["total"]


def contest(
    simulator: Simulator, policies: Sequence[Policy], indifference: float
) -> tuple[list[Policy], Selection | None]:
    """The policies that do not overload the line, the winner first, and how it was picked."""
    plant, settings, workers = simulator.plant, simulator.settings, simulator.workers
    runs = [run for policy in policies if (run := least_work(plant, (policy, "factory"), settings))]
    announce(runs, workers.count, simulator.progress)
    processes = needs_processes(runs, 2 * FIRST_STAGE)
    piloted = workers.map(_entrant, [runner for runner, _ in runs], processes)
    entrants = list(filter(None, simulator.progress.track(piloted, len(runs), "Piloting")))
    # One that cannot be shown to settle may be overloaded, unless a bound rules that out.
    entrants = [e for e in entrants if e[1].settled or surely_stable(e[0].experiment.line)]
    if not entrants:
        return [], None
    runners, plans = zip(*entrants, strict=True)
    # Common random numbers need a common plan. The formula's favourite comes first, and sets it.
    rates, years = [events(runner, 1) for runner in runners], plans[0].years
    if settings.years is None:
        years = max(years, rounded(FEWEST_EVENTS / rates[0]))
    plan = Plan(max(plan.warmup for plan in plans), years, max(plan.parts for plan in plans))

    def sample(systems: Sequence[int], numbers: range) -> Matrix:
        tasks = [(runners[system], plan, numbers) for system in systems]
        totals = workers.map(_totals, tasks, processes)
        return np.array(list(simulator.progress.track(totals, len(tasks), "Choosing")))

    affordable = max(int(MOST_EVENTS / (sum(rates) * plan.span)), 2 * FIRST_STAGE)
    rounds = settings.replications or min(MOST_ROUNDS, affordable)
    choice = select_cheapest(sample, len(runners), indifference, CONFIDENCE, rounds)
    selection = Selection(
        candidates=len(runners),
        replications=choice.replications,
        indifference=indifference,
        confidence=CONFIDENCE,
        complete=choice.complete,
    )
    return [runners[system].experiment.policy for system in choice.ranking], selection
