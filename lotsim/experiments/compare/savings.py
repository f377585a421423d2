"""Savings, payback, the best option and the formulas' rankings, from paired simulations."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from lotsim.estimation.statistics.intervals import CONFIDENCE, mean_interval, t_quantile
from lotsim.experiments.compare.headroom import demand_limit
from lotsim.experiments.recommend.fill_rates import fallen_fill_rates, with_reorder_points
from lotsim.experiments.recommend.whole_points import rounding_costs
from lotsim.experiments.scoring import excess
from lotsim.model.plant import Matrix, Objective
from lotsim.model.stocks import stocks_of, target_fill_rates
from lotsim.results.base import Interval
from lotsim.results.formula import Evaluation
from lotsim.results.options import OptionResult, Ordering, PredictedSavings
from lotsim.results.simulation import Simulation
from lotsim.scenarios import Option, Scenario

ROUNDING = 1e-9  # a difference below this share of a figure is an error of rounding
NOTABLE_LOSS = 0.1  # the share of a saving from which its loss to whole reorder points is counted


def saving(before: Simulation, after: Simulation, figure: str) -> Interval | None:
    """By how much `after` has the lower figure. None if either shop is overloaded.

    The differences inherit the long upper tail of the noisier shop, and the interval allows for it.
    """
    found, size = excess(before, after, figure), before.figure(figure)
    if not (found and size):
        return None
    if abs(found.mean) + found.half_width < ROUNDING * size.mean:
        return Interval(mean=0, half_width=0)
    if before.replications != after.replications:
        return found
    calmer, noisier = sorted((np.array(x.replicates(figure)) for x in (before, after)), key=np.std)
    return Interval(mean=found.mean, half_width=mean_interval(noisier - calmer).half_width)


def shown_sign(before: Simulation, after: Simulation, found: Interval | None) -> int:
    """Return 1 for a significant saving, −1 for a significant loss, and otherwise 0.

    The figures of a shop that has not settled are too low, so it cannot win by them.
    """
    sign = found.sign if found else 0
    return sign if (after if sign > 0 else before).settled else 0


def against(
    baseline: Scenario, before: Simulation, shop: Scenario, after: Simulation, option: Option
) -> OptionResult:
    """What a shop saves against the baseline, and how soon that repays the option's price."""
    time, whole = (saving(before, after, name) for name in ("lead_time", "whole_cost"))
    scrap = net = years = None
    lost = float(rounding_costs(after).sum() - rounding_costs(before).sum())
    if not (whole and whole.low > 0 and lost > max(NOTABLE_LOSS * whole.mean, whole.half_width)):
        lost = 0.0
    if whole:
        scrap = (before.scrap_loss or 0) - (after.scrap_loss or 0)
    same_fill_rates, serves_as_well = _service(baseline, shop, after)
    if any(fallen_fill_rates(before, after)):
        same_fill_rates = serves_as_well = False
    if whole and serves_as_well and np.all(shop.plant.demand >= baseline.plant.demand):
        mean = whole.mean - lost + (scrap or 0) - option.yearly_cost
        net = Interval(mean=mean, half_width=whole.half_width)
    differences = {"lead_time": time, "whole_cost": whole, "net": net}
    shown = {name: shown_sign(before, after, x) for name, x in differences.items()}
    if net and shown["net"] > 0 and option.investment:
        years = [option.investment / amount for amount in (net.mean, net.high, net.low)]
    return OptionResult(
        changes=option.changes,
        investment=option.investment,
        yearly_cost=option.yearly_cost,
        policy=with_reorder_points(shop.plant, shop.policy(), after),
        simulation=after,
        lead_time_saving=time,
        whole_saving=whole,
        scrap_saving=scrap,
        rounding_loss=lost,
        net_saving=net,
        shown=shown,
        payback=years[0] if years else None,
        payback_range=(years[1], years[2]) if years else None,
        same_demand=np.array_equal(shop.plant.demand, baseline.plant.demand),
        same_fill_rates=same_fill_rates,
        demand_limit=demand_limit(shop.plant, shop.policy()),
    )


def _service(baseline: Scenario, shop: Scenario, seen: Simulation) -> tuple[bool, bool]:
    """Return whether customers get the baseline's fill rates, and whether none gets a lower one."""

    def rules(each: Scenario) -> Matrix:
        stocks = stocks_of(each.plant, each.policy())
        return np.array([target_fill_rates(each.plant), stocks.reorder_point, stocks.safety_stock])

    old, new = rules(baseline), rules(shop)
    has_customers = (baseline.plant.demand > 0) & (shop.plant.demand > 0)
    differs = has_customers & ~np.isclose(old, new, 0, 0, equal_nan=True).all(axis=0)
    rates = seen.performance.fill_rate if seen.performance else []
    attained = np.array([rate.mean if rate else 0 for rate in rates] or 0)
    is_higher = (new[0] > old[0]) | ((new[0] == 0) & (old[0] > 0) & (attained >= old[0]))
    return not differs.any(), bool(is_higher[differs].all())


def best(baseline: Simulation, results: dict[str, OptionResult]) -> dict[str, list[str]]:
    """The best options by lead time and by net saving, of those that serve alike."""
    alike = {name: result for name, result in results.items() if result.is_alike}
    scrap = baseline.scrap_loss or 0
    timed = {name: (result.simulation, 0.0) for name, result in alike.items()}
    priced = {
        name: (
            r.simulation,
            r.yearly_cost + r.rounding_loss + (r.simulation.scrap_loss or 0) - scrap,
        )
        for name, r in alike.items()
    }
    return {
        "lead_time": best_of(baseline, timed, "lead_time"),
        "net": best_of(baseline, priced, "whole_cost"),
    }


def ranked(names: list[str], results: dict[str, OptionResult], objective: Objective) -> list[str]:
    """Sort options from the best down, by lead time where no saving in cost is significant."""

    def rank(name: str) -> tuple[bool, float, float]:
        result, seen = results[name], results[name].simulation
        if not (seen.mean_lead_time and seen.whole_cost and seen.settled):
            return True, 0, -result.demand_limit.factor
        if result.whole_saving:
            cost = -result.whole_saving.mean * abs(result.shown["whole_cost"])
        else:
            cost = seen.whole_cost.mean
        return False, 0 if objective == "lead-time" else cost, seen.mean_lead_time.mean

    return sorted(names, key=rank)


def predicted(before: Evaluation, after: Evaluation) -> PredictedSavings:
    def difference(figure: str) -> float | None:
        old, new = before.figure(figure), after.figure(figure)
        return None if old is None or new is None else old - new

    return PredictedSavings(
        lead_time_saving=difference("lead_time"), whole_saving=difference("whole_cost")
    )


def _shown_lead(
    first: Simulation, second: Simulation, figure: str, offset: float, comparisons: int
) -> float:
    """Return a lower confidence bound on the lead of `first`, with `offset` added to its figure.

    The interval has Bonferroni's correction for so many comparisons. A shop that keeps up is
    infinitely better than one that does not.
    """
    if not (first.costs and first.settled):
        return -math.inf
    if (lead := saving(second, first, figure)) is None:
        return math.inf
    pairs = min(first.replications, second.replications)
    widening = t_quantile(pairs, 1 - (1 - CONFIDENCE) / comparisons) / t_quantile(pairs)
    return lead.mean - offset - widening * lead.half_width


def best_of(
    baseline: Simulation, options: Mapping[str, tuple[Simulation, float]], figure: str
) -> list[str]:
    """Return the best option, followed by those that are not significantly worse.

    Each option comes with an amount to add to its figure, such as its yearly cost. The list is
    empty unless the first is shown to beat the baseline. Since the best of several looks better
    than it is, the tests allow for their number.
    """
    totals = {
        name: size.mean + extra
        for name, (seen, extra) in options.items()
        if seen.settled and (size := seen.figure(figure))
    }
    ranked = sorted(totals, key=totals.__getitem__)

    def beats(name: str, rival: Simulation, extra: float) -> bool:
        seen, own = options[name]
        return _shown_lead(seen, rival, figure, own - extra, len(options)) > 0

    if not (gains := [name for name in ranked if beats(name, baseline, 0)]):
        return []
    return [gains[0], *(n for n in ranked if n != gains[0] and not beats(gains[0], *options[n]))]


def orderings(
    simulated: Sequence[Simulation],
    said: Mapping[str, Sequence[Evaluation]],
    figure: str,
    precision: float,
) -> dict[str, Ordering]:
    """By formula, whether it puts the shops in the simulation's order.

    Only pairs count that are shown to differ by more than `precision` of the figure. A formula
    is right about an overloaded shop only if it has no figure for it.
    """
    count = max(math.comb(len(simulated), 2), 1)
    pairs = [
        (better, worse)
        for both in combinations(range(len(simulated)), 2)
        for better, worse in (both, both[::-1])
        if (size := simulated[better].figure(figure))
        and _shown_lead(simulated[better], simulated[worse], figure, 0, count)
        > precision * size.mean
    ]
    found = {}
    for model, evaluations in said.items():
        values = [each.figure(figure) for each in evaluations]
        if any(value is None and seen.costs for value, seen in zip(values, simulated, strict=True)):
            found[model] = Ordering(verdict="undefined", pairs=len(pairs))
            continue
        order = [math.inf if value is None else value for value in values]
        missed = [bool(x.overload) and y < math.inf for x, y in zip(simulated, order, strict=True)]
        wrong = sum(missed[worse] or not order[better] < order[worse] for better, worse in pairs)
        verdict = "wrong" if wrong else "right" if pairs else "undecided"
        found[model] = Ordering(verdict=verdict, pairs=len(pairs), wrong=wrong)  # type: ignore[arg-type]
    return found
