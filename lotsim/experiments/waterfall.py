"""The worlds on the way to the last, simulated only as precisely as their findings need."""

from collections.abc import Sequence

from lotsim.analytic.formulas import PAPER
from lotsim.experiments import comparison
from lotsim.experiments.appraisal import evaluation
from lotsim.experiments.results.formula import Evaluation
from lotsim.experiments.results.simulation import Simulation
from lotsim.experiments.running.estimates import MOST_EVENTS
from lotsim.experiments.running.settings import DEFAULT_PRECISION
from lotsim.experiments.running.simulator import Simulator
from lotsim.experiments.worlds import build
from lotsim.plant import Policy
from lotsim.simulation.flows import flows

ROUGH = 6  # the first pass's factor on the precision
EFFORT = 0.5
CLEAR = 0.1  # a step is clear if it is known to this share of itself, or
MINOR = 0.03  # to this share of the largest step


def earlier_worlds(
    simulator: Simulator, policies: list[Policy], worlds: Sequence[str], last: list[Simulation]
) -> dict[Policy, list[Simulation]]:
    """Each policy's results in some worlds, followed by its result in the last.

    All are first run roughly. Those whose verdict or step is still open are run again, more
    precisely each time. A precision other than the default is taken to be meant for every world.
    """
    settings, cases = simulator.settings, [(p, world) for p in policies for world in worlds]
    is_asked = settings.replications or settings.years or settings.precision != DEFAULT_PRECISION
    first = (
        simulator
        if is_asked
        else simulator.but(EFFORT, rough=True, precision=ROUGH * settings.precision)
    )
    found = dict(zip(cases, first.run(cases), strict=True))

    def in_order() -> dict[Policy, list[Simulation]]:
        return {
            p: [*(found[p, w] for w in worlds), end] for p, end in zip(policies, last, strict=True)
        }

    precision = first.settings.precision
    while precision > 1.01 * settings.precision:
        precision = max(precision / 2.5, settings.precision)
        again = [
            (policy, world)
            for policy, seen in in_order().items()
            for world in _open(
                simulator, evaluation(PAPER, simulator.plant, policy), seen, precision
            )
        ]
        finer = simulator.but(EFFORT, rough=True, precision=precision)
        found.update(zip(again, finer.run(again), strict=True))
    return in_order()


def _open(
    simulator: Simulator, papers: Evaluation, seen: list[Simulation], precision: float
) -> list[str]:
    """The worlds before the last that more runs would make a difference to."""
    figure = "total" if simulator.plant.has_costs else "lead_time"
    settings, steps = simulator.settings, comparison.steps(papers, seen, figure)
    largest = max((abs(step.change.mean) for step in steps), default=0)
    needs = {
        world: need
        for step in sorted(steps, key=lambda step: -abs(step.change.mean))
        if step.change.half_width > (need := max(CLEAR * abs(step.change.mean), MINOR * largest))
        for world in (step.start, step.end)
    }
    found = []
    for run in seen[:-1]:
        if (interval := run.figure(figure)) is None:
            continue
        is_rough = interval.half_width > precision * interval.mean
        verdict = comparison.judge(papers, run, figure, settings.tolerance)
        undecided = verdict == "undecided" and papers.status == "ok"
        unclear = interval.half_width > needs.get(run.world, float("inf")) / 2
        wanted = run.settled and is_rough and (undecided or unclear)
        if wanted and _events(simulator, papers.policy, run) < EFFORT * MOST_EVENTS / 2:
            found.append(run.world)
    return found


def _events(simulator: Simulator, policy: Policy, run: Simulation) -> float:
    """Those that a run took. Near the cap, another would be no more precise."""
    years = run.replications * (run.years + run.parts * run.warmup)
    return years * flows(build(simulator.plant, policy, run.world).line).events
