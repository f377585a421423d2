"""The worlds on the way to the last, simulated only as precisely as their findings need."""

from collections.abc import Sequence

from lotsim.analytic.formulas import PAPER
from lotsim.experiments import comparison
from lotsim.experiments.appraisal import evaluation
from lotsim.experiments.results.formula import Evaluation
from lotsim.experiments.results.simulation import Simulation
from lotsim.experiments.running.settings import DEFAULT_PRECISION
from lotsim.experiments.running.simulator import Simulator
from lotsim.plant import Policy

ROUGH, ROUGH_EFFORT = 4, 0.1  # the first pass: a factor on the precision, and on the events
CLEAR = 0.1  # a step is clear if it is known to this share of itself, or
MINOR = 0.03  # to this share of the largest step


def earlier_worlds(
    simulator: Simulator, policies: list[Policy], worlds: Sequence[str], last: list[Simulation]
) -> dict[Policy, list[Simulation]]:
    """Each policy's results in some worlds, followed by its result in the last.

    All are first run roughly. Those whose verdict or step is still open are run again in full. A
    precision other than the default is taken to be meant for every world.
    """
    settings, cases = simulator.settings, [(p, world) for p in policies for world in worlds]
    is_asked = settings.replications or settings.years or settings.precision != DEFAULT_PRECISION
    first = (
        simulator if is_asked else simulator.but(ROUGH_EFFORT, precision=ROUGH * settings.precision)
    )
    found = dict(zip(cases, first.run(cases), strict=True))

    def in_order() -> dict[Policy, list[Simulation]]:
        return {
            p: [*(found[p, w] for w in worlds), end] for p, end in zip(policies, last, strict=True)
        }

    again = [
        (policy, world)
        for policy, seen in in_order().items()
        for world in _open(simulator, evaluation(PAPER, simulator.plant, policy), seen)
    ]
    found.update(zip(again, simulator.run(again), strict=True))
    for case in set(cases) - set(again):  # a rough run that is clear has fallen short of nothing
        kept = [text for text in found[case].warnings if is_asked or not text.startswith("The cap")]
        found[case] = found[case].model_copy(update={"warnings": kept})
    return in_order()


def _open(simulator: Simulator, papers: Evaluation, seen: list[Simulation]) -> list[str]:
    """The worlds before the last that more runs would make a difference to."""
    figure = "total" if simulator.plant.has_costs else "lead_time"
    settings, steps = simulator.settings, comparison.steps(papers, seen, figure)
    largest = max((abs(step.change.mean) for step in steps), default=0)
    needs = {
        world: max(CLEAR * abs(step.change.mean), MINOR * largest)
        for step in sorted(steps, key=lambda step: -abs(step.change.mean))
        if step.change.half_width > max(CLEAR * abs(step.change.mean), MINOR * largest)
        for world in (step.start, step.end)
    }
    found = []
    for run in seen[:-1]:
        if (interval := run.figure(figure)) is None:
            continue
        is_rough = interval.half_width > settings.precision * interval.mean
        verdict = comparison.judge(papers, run, figure, settings.tolerance)
        undecided = verdict == "undecided" and papers.status == "ok"
        unclear = interval.half_width > needs.get(run.world, float("inf")) / 2
        if not run.settled or (is_rough and (undecided or unclear)):
            found.append(run.world)
    return found
