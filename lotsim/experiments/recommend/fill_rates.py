"""The fill rates at which policies are compared.

Backorders have no price, so a policy can always be made cheaper by serving customers worse. Costs
are therefore compared at equal fill rates, and each policy gets the reorder points that it needs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from lotsim.estimation.running.simulator import Case, Simulator
from lotsim.estimation.statistics.intervals import mean_interval
from lotsim.experiments.scoring import excess
from lotsim.model.fields import FIELDS
from lotsim.model.plant import Mask, Plant, Policy, Vector
from lotsim.model.stocks import has_target, stocks_of, target_fill_rates
from lotsim.notices import Notice
from lotsim.results.numbers import share
from lotsim.results.recommendation import Service
from lotsim.results.simulation import Performance, Simulation
from lotsim.scenarios import Scenario
from lotsim.wording import listed

AT_TARGETS = "whole_cost_at_targets"
ASSUMED_FILL_RATE = 0.95  # where none is given and today's policy does not keep up
HIGHEST_KEPT = 0.999  # beyond it, runs of the usual length hold too few shortages
TOLERANCE = 0.001  # the most by which sampling error may excuse a reorder point


def without_reorder_points(plant: Plant, policy: Policy) -> Policy:
    """Return the policy with its reorder points left to follow from the fill rates, if any."""
    return policy.without_stock_levels(compress(plant.products, has_target(plant)))


def with_reorder_points(plant: Plant, policy: Policy, seen: Simulation) -> Policy:
    """Return the policy with the reorder points that its simulation used for the fill rates."""
    names = set(compress(plant.products, has_target(plant)))
    if not (used := {name: units for name, units in seen.reorder_points.items() if name in names}):
        return policy
    others = without_reorder_points(plant, policy)
    return replace(others, reorder_point={**others.reorder_point, **used})


def aimed_at(scenario: Scenario, fill_rates: Vector) -> Scenario:
    """Return the scenario with these fill rates, and a baseline whose reorder points follow."""
    plant = scenario.plant
    if not np.array_equal(plant.fill_rate, fill_rates):
        plant = replace(plant, fill_rate=fill_rates)
    baseline = {scenario.baseline: without_reorder_points(plant, scenario.policy())}
    return replace(scenario, plant=plant, policies=scenario.policies | baseline)


def at_targets(seen: Simulation) -> Simulation:
    """Return a simulation with the costs that exactly its target fill rates would give."""
    if not (stocks := seen.finished_stocks_at_targets):
        return seen
    stock = mean_interval(stocks)
    update = {
        "whole_cost": seen.figure(AT_TARGETS),
        "finished_stock": stock.mean,
        "finished_stock_half_width": stock.half_width,
        "finished_stocks": stocks,
    }
    return seen.model_copy(update=update)


def for_searches(simulator: Simulator, policy: Policy) -> Simulator:
    """Return a simulator that spends no runs on reorder points, unless a parent depends on them."""
    stocks = stocks_of(simulator.plant, policy)
    if not stocks.to_choose.any() or np.any(stocks.to_choose & stocks.is_component):
        return simulator
    return replace(simulator.afresh(), selects_reorder_points=False)


@dataclass(frozen=True, eq=False)
class FillRates:
    """The target of each product that is made to stock: its own, or else what it attains today."""

    scenario: Scenario  # with the targets, and without reorder points for their products
    today: Policy
    corrected: Policy  # today's, without those reorder points that miss or exceed their target
    kept: Sequence[str] = ()  # the products whose target is what they attain today
    warnings: Sequence[Notice] = ()

    @staticmethod
    def of(scenario: Scenario, simulator: Simulator) -> "FillRates":
        """Find the targets. This simulates today's policy if it has reorder points of its own."""
        plant, today = scenario.plant, scenario.policy()
        if not (given := _is_given(plant, today)).any():
            return FillRates(scenario, today, today)
        seen, is_new = simulator.afresh().one(today), given & (plant.fill_rate == 0)
        steady = seen.performance if seen.settled else None
        targets = np.where(is_new, ASSUMED_FILL_RATE, plant.fill_rate)
        for k in np.flatnonzero(given).tolist():
            if steady and (attained := steady.fill_rate[k]):
                targets[k] = _kept_fill_rate(attained.mean) if is_new[k] else targets[k]
                given[k] = targets[k] > 0 and not _is_least_for(steady, k, targets[k])
        new = {plant.products[k]: targets[k] for k in np.flatnonzero(is_new & (targets > 0))}
        return FillRates(
            aimed_at(scenario, targets),
            today,
            today.without_stock_levels(compress(plant.products, given)),
            kept=list(new) if steady else [],
            warnings=[_new_targets(new, is_kept=bool(steady))] if new else [],
        )

    def applied_to(self, policy: Policy, simulator: Simulator) -> Policy:
        """Return other lots with reorder points that give the targets, in the simulator's plant."""
        plant = self.scenario.plant
        free = without_reorder_points(plant, policy)
        if plant is simulator.plant:
            return free
        (seen,) = simulator.run([Case(plant, free)])
        return with_reorder_points(plant, free, seen) if seen.performance else policy

    def service(self, simulator: Simulator, advised: Simulation | None = None) -> Service | None:
        """Return the record of the targets, and of what today's lots need to meet them."""
        plant = self.scenario.plant
        if not (targeted := has_target(plant)).any():
            return None
        today, corrected = simulator.run([Case(plant, self.today), Case(plant, self.corrected)])
        is_steady = today.settled and corrected.settled
        is_changed = is_steady and today.reorder_points != corrected.reorder_points

        def reorder_points(seen: Simulation, products: Mask) -> list[int | None]:
            points = zip(products, map(seen.reorder_points.get, plant.products), strict=True)
            return [point if is_wanted else None for is_wanted, point in points]

        start = corrected if is_changed else today
        return Service(
            fill_rate=[rate or None for rate in target_fill_rates(plant).tolist()],
            kept=list(self.kept),
            reorder_point=reorder_points(corrected, targeted),
            todays_reorder_point=reorder_points(today, targeted & _is_given(plant, self.today)),
            todays_fill_rate=today.performance.fill_rate if today.performance and is_steady else [],
            cost=excess(corrected, today, "whole_cost") if is_changed else None,
            lot_saving=excess(start, advised, "whole_cost") if advised else None,
        )


def fallen_fill_rates(before: Simulation, after: Simulation) -> Iterator[Notice]:
    """Yield a warning if components that are made only when short serve their customers worse."""
    if not (before.performance and after.performance and after.layout):
        return
    old, new = before.performance.fill_rate, after.performance.fill_rate
    rows = zip(after.layout.products, old, new, after.performance.made_to_stock, strict=False)
    if fallen := [
        f"{name} ({share(was.mean)} to {share(now.mean)})"
        for name, was, now, is_stocked in rows
        if was and now and not is_stocked and now.high < was.low
    ]:
        yield Notice(
            "fill-rate-falls",
            f"The fill rate of outside demand falls for {listed(fallen)}, which no saving allows "
            "for. To keep it, give a fill_rate or a reorder_point.",
        )


def _is_given(plant: Plant, policy: Policy) -> Mask:
    """The products made to stock that have a reorder point or a safety stock of their own."""
    stocks = stocks_of(plant, policy)
    return stocks.made_to_stock & ~(np.isnan(stocks.reorder_point) & np.isnan(stocks.safety_stock))


def _new_targets(targets: dict[str, float], is_kept: bool) -> Notice:
    """Return a warning on the targets that the user did not give."""
    named = listed([f"{name} ({share(rate)})" for name, rate in targets.items()])
    if is_kept:
        capped = f", up to {share(HIGHEST_KEPT)}" if HIGHEST_KEPT in targets.values() else ""
        text = f"The fill rate that today's policy attains is kept for {named}{capped}."
    else:
        text = f"Today's policy attains no steady fill rate, so one is assumed for {named}."
    code = "fill-rate-kept" if is_kept else "fill-rate-assumed"
    return Notice(code, f"{text} To aim at another, give a fill_rate.")


def _kept_fill_rate(attained: float) -> float:
    """Return the target that keeps a fill rate, or 0 if stock supplies next to nothing."""
    return min(attained, HIGHEST_KEPT) if attained >= FIELDS["fill_rate"].least else 0.0


def _is_least_for(seen: Performance, product: int, target: float) -> bool:
    """Whether a product's reorder point is the least that meets a target, within sampling error."""
    curve, attained = seen.stock_curve[product], seen.fill_rate[product]
    point = seen.reorder_point[product]
    assert curve and attained and point is not None
    error, below = min(attained.half_width, TOLERANCE), curve.at(point - 1).fill_rate.mean
    return attained.mean == target or below - error < target <= attained.mean + error
