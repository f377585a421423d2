"""The policy that is cheapest in the simulated factory."""

import numpy as np

from lotsim.analytic.formulas import refined
from lotsim.analytic.search import Infeasible, Vary
from lotsim.analytic.search.refined import candidates
from lotsim.errors import InputError
from lotsim.experiments.comparison import excess
from lotsim.experiments.jobs.formulas import check_choice, optimize
from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.formula import Optimization
from lotsim.experiments.results.numbers import dollars, dollars_with_error
from lotsim.experiments.results.simulation import Recommendation, Simulation
from lotsim.experiments.running.contest import contest
from lotsim.experiments.running.settings import DEFAULT_INDIFFERENCE, DEFAULTS, Settings
from lotsim.experiments.running.simulator import Simulator, open_simulator
from lotsim.experiments.statistics.intervals import difference_interval
from lotsim.parallel.progress import SILENT, Progress, announce_searches
from lotsim.plant import Policy
from lotsim.scenarios import Scenario

# A policy that the refined formula prices at this multiple of its best is not worth a contest.
HOPELESS = 1.5


def recommend(
    scenario: Scenario,
    *,
    vary: Vary = "batches",
    indifference: float = DEFAULT_INDIFFERENCE,
    settings: Settings = DEFAULTS,
    progress: Progress = SILENT,
) -> Recommendation:
    """Choose by simulation among the refined formula's candidates, the paper's and the baseline.

    Policies that differ by less than `indifference`, a fraction of the cost, count as equally good.
    """
    check_choice("vary", vary, Vary)
    if not 1e-6 <= indifference < 1:
        raise InputError(f"indifference is {indifference!r}, but must be a fraction below 1.")
    announce_searches(scenario.plant.shape, 2, progress)
    papers = optimize(scenario, vary=vary)
    with open_simulator(scenario.plant, settings, progress) as simulator:
        return choose(scenario, simulator, papers, indifference).warned(*scenario.warnings)


def choose(
    scenario: Scenario, simulator: Simulator, papers: Optimization, indifference: float
) -> Recommendation:
    """Recommend a policy that varies what the paper's optimum varies."""
    plant, baseline = scenario.plant, scenario.policy()
    paper_policy = papers.policy if papers.costs else None
    try:
        policies, notes = candidates(plant, baseline, scenario.bounds, papers.vary), []
    except Infeasible as error:
        policies, notes = [], [str(error)]
    policies = list(dict.fromkeys([*policies, baseline, paper_policy or baseline]))
    prices = {p: costs.total for p in policies if (costs := refined.evaluate(plant, p).costs)}
    least = min(prices.values(), default=0) or 1
    if np.isinf(plant.buffer_capacity).all():  # otherwise the formula may be far out
        policies = [policy for policy in policies if prices.get(policy, 0) <= HOPELESS * least]
    ranking, selection = contest(simulator, policies, indifference * least)

    # The contest favours whichever candidate was lucky, so these runs use other random numbers.
    def priced(policy: Policy) -> Simulation:
        return simulator.run([(policy, "factory")])[0]

    before = priced(baseline)
    winner = next((policy for policy in ranking if priced(policy).costs), None)
    may_stay = before.settled or baseline in ranking
    if winner and may_stay and (saving := excess(before, priced(winner))):
        winner = winner if saving.sign > 0 else baseline
    after = priced(winner) if winner else _nothing(before)
    by_paper = priced(paper_policy) if paper_policy else None
    result = Recommendation(
        **dict(after),
        policy=winner,
        vary=papers.vary,
        baseline=scenario.baseline,
        is_baseline=winner == baseline,
        selection=selection,
        baseline_total=before.total,
        saving=excess(before, after),
        saving_with_outside_model=_whole_saving(before, after),
        paper_policy=paper_policy,
        paper_total=by_paper.total if by_paper else None,
        regret=excess(by_paper, after) if by_paper else None,
    )
    return result.warned(*notes, *_remarks(result))


def _nothing(baseline: Simulation) -> Simulation:
    """What stands in for the winner's simulation when no candidate keeps up."""
    return Simulation(
        status="overloaded", world="factory", seed=baseline.seed, overload=baseline.overload
    )


def _whole_saving(before: Simulation, after: Simulation) -> Interval | None:
    if not (before.costs and after.costs):
        return None
    return difference_interval(*(np.add(s.totals, s.outside_model_totals) for s in (before, after)))


def _remarks(result: Recommendation) -> list[str]:
    remarks = []
    if result.policy is None:
        remarks.append("No policy can be recommended: none of the candidates was shown to keep up.")
    if (selection := result.selection) and not selection.complete:
        remarks.append(
            "The cap on replications ended the choice between candidates of nearly equal cost, so "
            f"its {selection.confidence:.0%} confidence is not assured. The leader was taken."
        )
    if result.saving and result.saving.sign <= 0 and not result.is_baseline:
        remarks.append(
            f"The baseline, {result.baseline}, may be overloaded, so its cost is no guide."
        )
    saving, whole = result.saving, result.saving_with_outside_model
    if saving and whole and result.moves_stock:
        moved = saving.mean - whole.mean
        extent = "All" if whole.mean <= 0 else f"{moved / saving.mean:.0%}"
        remarks.append(
            f"{extent} of the saving is only stock moved outside the paper's six terms: stock in "
            f"process and before the first stage costs {dollars(moved)} a year more. Counting it, "
            f"the policy {'saves' if whole.mean > 0 else 'loses'} {dollars_with_error(whole)}."
        )
    return remarks
