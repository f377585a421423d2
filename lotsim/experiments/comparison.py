"""Setting formulas beside simulations: errors, verdicts, savings and the steps between worlds."""

from itertools import pairwise

from lotsim.analytic.costs import TERMS
from lotsim.experiments.appraisal import appraise
from lotsim.experiments.results.base import Interval, Verdict
from lotsim.experiments.results.formula import Evaluation, Model
from lotsim.experiments.results.simulation import Simulation
from lotsim.experiments.results.validation import Comparison, Error, Ranking, Saving, Step
from lotsim.experiments.statistics.equivalence import verdict
from lotsim.experiments.statistics.intervals import difference_interval
from lotsim.experiments.worlds import WORLDS
from lotsim.plant import Plant, Policy


def errors(formula: Evaluation, simulated: Simulation) -> dict[str, Error] | None:
    if formula.costs is None or simulated.costs is None:
        return None
    total = simulated.costs["total"].mean
    found = {}
    for term, cost in simulated.costs.items():
        dollars = formula.costs[term] - cost.mean
        found[term] = Error(
            dollars=dollars,
            percent_of_term=100 * dollars / cost.mean if cost.mean else None,
            percent_of_total=100 * dollars / total if total else None,
        )
    return found


def verdicts(formula: Evaluation, simulated: Simulation, tolerance: float) -> dict[str, Verdict]:
    if formula.costs is None or simulated.costs is None or not simulated.settled:
        return dict.fromkeys(TERMS, "undecided")
    count, resolution = simulated.replications, simulated.resolution
    return {
        term: verdict(formula.costs[term], cost, count, resolution[term], tolerance)
        for term, cost in simulated.costs.items()
    }


def compare(
    paper: Evaluation, refined: Evaluation, simulated: Simulation, tolerance: float
) -> Comparison:
    in_factory = simulated.world == "factory"
    return Comparison(
        **dict(simulated),
        verdicts=verdicts(paper, simulated, tolerance),
        errors=errors(paper, simulated),
        refined_verdicts=verdicts(refined, simulated, tolerance) if in_factory else None,
        refined_errors=errors(refined, simulated) if in_factory else None,
    )


def excess(first: Simulation, second: Simulation) -> Interval | None:
    """How much more the first costs than the second. None if either is overloaded."""
    return (
        difference_interval(first.totals, second.totals) if first.costs and second.costs else None
    )


def saving(
    plant: Plant, first: Policy, second: Policy, baseline: Simulation, other: Simulation
) -> Saving:
    """What the second policy saves over the first, and whether the line ranks them as the paper."""

    def by_formula(model: Model) -> float | None:
        before, after = (appraise(plant, policy, model).costs for policy in (first, second))
        return before["total"] - after["total"] if before and after else None

    promised = by_formula("paper")
    simulated = excess(baseline, other)
    if simulated:
        real = simulated.sign if baseline.settled and other.settled else 0
    else:
        real = (baseline.status == "overloaded") - (other.status == "overloaded")
    ranking: Ranking = "undecided"
    if promised and real:
        ranking = "confirmed" if promised * real > 0 else "reversed"
    return Saving(
        promised=promised,
        refined=by_formula("refined"),
        simulated=simulated,
        ranking=ranking,
        baseline_overloaded=baseline.status == "overloaded",
    )


def steps(formula: Evaluation, worlds: list[Simulation]) -> list[Step]:
    """From the formula through each steady world. A step spans any that have no sound costs."""
    steady = [world for world in worlds if world.costs and world.settled]
    found = []
    if formula.costs and steady and steady[0].costs:
        total, end = steady[0].costs["total"], steady[0].world
        change = Interval(mean=total.mean - formula.costs["total"], half_width=total.half_width)
        found.append(Step(start="formula", end=end, dropped=_between("paper", end), change=change))
    for start, after in pairwise(steady):
        change = difference_interval(after.totals, start.totals)
        dropped = _between(start.world, after.world)
        found.append(Step(start=start.world, end=after.world, dropped=dropped, change=change))
    return found


def _between(start: str, end: str) -> list[str]:
    return list(WORLDS[WORLDS.index(start) + 1 : WORLDS.index(end) + 1])
