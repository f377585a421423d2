"""What the user should know before acting on a recommendation."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from lotsim.analytic.search.goal import Goal
from lotsim.analytic.shop import Shop, resource_names
from lotsim.experiments.recommend.constraints import ROUNDING_TOLERANCE, Constraints, over_max_load
from lotsim.experiments.recommend.curve import lot_size
from lotsim.experiments.recommend.lead_time_limits import MARGIN_PRICE, LeadTimes
from lotsim.experiments.recommend.whole_points import rounding_costs
from lotsim.experiments.scoring import excess
from lotsim.model.plant import Mask, Policy, Vector
from lotsim.notices import Notice
from lotsim.results.numbers import dollars, number, places, rounded_up
from lotsim.results.recommendation import Recommendation
from lotsim.results.simulation import Simulation
from lotsim.wording import listed

MORE_DEMAND = 0.1
COARSE = 0.02  # the share of the whole cost from which rounding reorder points gets a warning
ROOMY_MARGIN = 3.0  # in half-widths; a limit so far above a lead time can be shown to be met
ROOMY_LOAD = 0.9  # which that much more demand does not take to 100%


def advice_warnings(
    constraints: Constraints, advice: Recommendation, others: dict[Policy, Simulation]
) -> Iterator[Notice]:
    """The warnings on a recommendation. `others` are the policies that are reported beside it."""
    if advice.policy is None:
        yield Notice(
            "no-steady-policy",
            "No policy can be recommended: none of those tried was shown to keep up.",
        )
        return
    goal = constraints.goal
    yield from _lead_time_warnings(constraints, LeadTimes.of(goal, advice.policy, advice), others)
    if (before := advice.baseline_simulation) and not before.settled:
        yield Notice(
            "baseline-unsettled",
            f"The baseline, {advice.baseline}, did not settle, so its figures are unreliable. "
            "It may be overloaded, or the --warmup given may be too short.",
        )
    if (cost := advice.whole_cost) and (lost := rounding_costs(advice).sum()) > COARSE * cost.mean:
        yield Notice(
            "coarse-reorder-points",
            "Stocks are so small that whole reorder points exceed the fill rates, at a cost of "
            f"{dollars(lost)} a year. The costs of smaller and larger lots leave this out.",
        )
    yield from _free_setups(goal)
    yield from _load_warnings(goal, Shop(goal.plant, advice.policy).loads, constraints.least_loads)


def _lead_time_warnings(
    constraints: Constraints, times: LeadTimes, others: dict[Policy, Simulation]
) -> Iterator[Notice]:
    goal, products, levels = times.goal, times.goal.plant.products, times.goal.service_levels
    if missed := np.flatnonzero(times.late & ~times.undecided & ~times.unknown).tolist():
        by = [
            f"{times.estimates[k] / goal.limits[k] - 1:.1%} over the max_lead_time of {products[k]}"
            + (f" at a service_level of {100 * levels[k]:g}%" if levels[k] else "")
            for k in missed
        ]
        yield Notice(
            "limit-missed", f"The advice is {listed(by)}. {_why_missed(constraints, others)}"
        )
    if close := list(compress(products, times.undecided)):
        yield Notice(
            "limit-undecided",
            f"The lead time of {listed(close)} is too close to its max_lead_time for the runs "
            "to tell whether the limit is met. More --replications may decide it.",
        )
    if unknown := list(compress(products, times.unknown)):
        yield Notice(
            "limit-unknown",
            f"The runs contain too few orders of {listed(unknown)} to show that its "
            "max_lead_time is met. Raise --years or --replications.",
        )


def passed_over(
    constraints: Constraints, advice: Recommendation, tried: dict[Policy, Simulation]
) -> Iterator[Notice]:
    """Yield a warning if cheaper lots were rejected for being too close to a limit."""
    goal = constraints.goal
    if not (advice.policy and advice.meets_limits and (own := advice.figure(goal.figure))):
        return
    rivals = []
    for policy, seen in tried.items():
        is_allowed = constraints.within_bounds(policy) and not constraints.broken_by(policy)
        if is_allowed and seen.performance and seen.settled:
            times, saving = LeadTimes.of(goal, policy, seen), excess(advice, seen, goal.figure)
            if times.is_close_call and saving and saving.low > MARGIN_PRICE * own.mean:
                rivals.append((saving.mean / own.mean, policy, times))
    if not rivals:
        return
    saved, policy, times = max(rivals, key=lambda rival: rival[0])
    products = goal.plant.products
    rows = zip(products, policy.batch_size, advice.policy.batch_size, strict=True)
    lots = [f"{new.max():,} for {name}" for name, new, old in rows if not np.array_equal(new, old)]
    change = f"Lots of {listed(lots)}" if lots else "Other investments"
    close = listed(list(compress(products, times.undecided)))
    raised = 100 * np.max((times.estimates + ROOMY_MARGIN * times.half_widths) / goal.limits - 1)
    yield Notice(
        "passed-over",
        f"{change} would do {saved:.1%} better, but are too close to the max_lead_time of "
        f"{close} for the runs to tell whether they meet it. To allow them, make that limit "
        f"{rounded_up(raised, places(raised, 1)):g}% longer.",
    )


def _why_missed(constraints: Constraints, others: dict[Policy, Simulation]) -> str:
    """Explain why no policy was found that meets the limits on lead time."""
    goal = constraints.goal
    if hopeless := list(compress(goal.plant.products, goal.fixed_times >= goal.limits)):
        return f"The set-ups and moves of {listed(hopeless)} alone take longer than the limit."
    limits = "it" if np.isfinite(goal.limits).sum() == 1 else "all the limits at once"
    for policy, seen in others.items():
        if seen.performance and seen.settled and LeadTimes.of(goal, policy, seen).met:
            but = "are not among those allowed, or missed it in longer runs"
            if over_max_load(goal, policy).any():
                load = np.ceil(100 * Shop(goal.plant, policy).loads.max())
                but = f"need a max_load of {load:.0f}%"
            elif not constraints.within_bounds(policy):
                but = "are outside your bounds for batch_size"
            lots = number(lot_size(goal.plant, policy), 2)
            return f"Lots of about {lots} seem to meet {limits}, but {but}."
    return f"No policy within the bounds and max_load was found that meets {limits}."


def _free_setups(goal: Goal) -> Iterator[Notice]:
    plant, steps = goal.plant, goal.plant.steps
    free = (steps.by_product(steps.setup_constant + steps.setup_time_cost) == 0) & plant.is_made
    if goal.objective != "lead-time" and free.any():
        yield Notice(
            "free-setups",
            f"Set-ups cost nothing for {listed(list(compress(plant.products, free)))}, so the "
            "advice makes as many as the machines have time for. If they take labour or "
            "material, give the cost of one as setup_constant, or of an hour as "
            "setup_cost_rate.",
        )


def _load_warnings(goal: Goal, loads: Vector, least: Vector) -> Iterator[Notice]:
    def named(resources: Mask) -> str:
        order = sorted(np.flatnonzero(resources), key=lambda k: -loads[k])
        return listed([f"{resource_names(goal.plant)[k]} ({loads[k]:.1%})" for k in order])

    given = goal.plant.max_load
    if given is not None and (over := loads > given + ROUNDING_TOLERANCE).any():
        yield Notice(
            "max-load-missed",
            f"No lots were found that bring {named(over)} down to a max_load of {given * 100:g}%.",
        )
    if (tight := loads * (1 + MORE_DEMAND) > 1 + ROUNDING_TOLERANCE).any():
        remedy = f"To leave room for it, set max_load to {ROOMY_LOAD:.0%}."
        if (stuck := tight & (least > ROOMY_LOAD)).any():
            remedy = f"No lots that are allowed bring {named(stuck)} down to {ROOMY_LOAD:.0%}."
        yield Notice(
            "little-headroom",
            f"With the advised lots, {MORE_DEMAND:.0%} more demand would overload "
            f"{named(tight)}. {remedy}",
        )
