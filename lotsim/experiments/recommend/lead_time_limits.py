"""Showing by simulation that a policy meets the limits on lead time, and finding one that does.

A limit applies to a product's mean lead time or, with a service level, to that percentile. A policy
is shown to meet it if the estimate is under it by twice the half-width of its 95% interval. That
margin costs money, so replications are added until it costs little.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from lotsim.analytic.search.goal import Goal
from lotsim.analytic.shop import Shop
from lotsim.estimation.running import budgets
from lotsim.estimation.running.simulator import Simulator
from lotsim.experiments.recommend.response_surface import ResponseSurface
from lotsim.experiments.recommend.surface_optimum import SurfaceOptimum, optimum_of
from lotsim.model.plant import Mask, Policy, Vector
from lotsim.results.simulation import Simulation

# In half-widths of a lead time's interval: the margin that is required, and the one aimed at.
REQUIRED_MARGIN, AIMED_MARGIN = 2.0, 2.5
MARGIN_PRICE = 0.01  # the share of the objective that the noise in lead times may put at stake
CLOSE_CALL_SAVING = 0.007  # the share that a policy must save to be given the longest runs
MORE_RUNS = 4  # the factor by which the runs grow, which halves a half-width
SURFACE_ERROR = 5e-4  # over a short move, as a share of the part of a lead time that lots change
MEETS_LIMITS = (0.0, False)  # the shortfall of a policy that is shown to meet them
DELAYS = ("forming", "queueing", "awaiting_operator", "blocked")


@dataclass(frozen=True, eq=False)
class LeadTimes:
    """A steady policy's lead times by product, as the limits apply to them."""

    goal: Goal
    estimates: Vector
    half_widths: Vector
    # The products with a limit and too few orders for the figure that it applies to. The mean
    # stands in for a percentile, and 0 for a mean.
    unknown: Mask

    @staticmethod
    def of(goal: Goal, policy: Policy, seen: Simulation) -> "LeadTimes":
        """From a simulation. The mean of a product that never waits is the sum of its times."""
        assert seen.performance and seen.mean_wait
        steps, parts = goal.plant.steps, seen.performance.lead_time_parts
        times = list(seen.lead_time)
        unknown = np.array([time is None for time in times]) & np.isfinite(goal.limits)
        for product in np.flatnonzero(goal.service_levels):
            percentile = seen.performance.service_lead_time[product]
            times[product], unknown[product] = percentile or times[product], percentile is None
        found, widths = np.array([(t.mean, t.half_width) if t else (0, 0) for t in times]).T
        waits = np.array([parts[cause] for cause in DELAYS], dtype=float).sum(axis=0)
        exact = (waits == 0) & (seen.mean_wait.half_width == 0) & (not goal.plant.has_floor)
        exact &= (goal.service_levels == 0) & (steps.by_product(steps.transfer_size) == 0)
        counted = steps.by_product(Shop(goal.plant, policy).time + steps.move_time)
        return LeadTimes(goal, np.where(exact, counted, found), widths * ~exact, unknown)

    def over(self, half_widths: float) -> Mask:
        """The products whose estimate plus so many half-widths is over their limit."""
        return self.estimates + half_widths * self.half_widths > self.goal.limits * (1 + 1e-10)

    @property
    def late(self) -> Mask:
        """The products whose estimate is over their limit."""
        return self.over(0)

    @property
    def met(self) -> bool:
        """Whether every estimate is known and within its limit, by however little."""
        return not (self.late | self.unknown).any()

    @property
    def undecided(self) -> Mask:
        """The products that are too close to their limit to tell, on either side."""
        return self.over(REQUIRED_MARGIN) & ~self.over(-REQUIRED_MARGIN) & ~self.unknown

    @property
    def is_close_call(self) -> bool:
        """Whether some limit is too close to tell, and none is shown to be missed."""
        return bool(self.undecided.any() and not (self.over(-REQUIRED_MARGIN) | self.unknown).any())

    @property
    def shown(self) -> bool:
        """Whether every limit is shown to be met."""
        return not (self.over(REQUIRED_MARGIN) | self.unknown).any()

    @property
    def shortfall(self) -> tuple[float, bool]:
        """A key that sorts policies: those shown to meet the limits first, and the latest last."""
        return float((self.estimates / self.goal.limits - 1)[self.late].sum()), not self.shown


class TrialRank(NamedTuple):
    """A key that sorts the policies tried, with the best first."""

    shortfall: tuple[float, bool]
    log_value: float  # of the objective, as the surface predicts it


class Proposal(NamedTuple):
    """The best policy on a surface, and what the surface predicts of it."""

    policy: Policy
    log_value: float
    meets_limits: bool


@dataclass(frozen=True, eq=False)
class LimitCheck:
    """Judges lead times by the simulator's own results, which are those that will be reported."""

    simulator: Simulator
    goal: Goal
    today: Policy

    def lead_times(self, policy: Policy, years: float = 0.0) -> LeadTimes | None:
        """From at least so many simulated years, within the budget. None if it is overloaded.

        There are more if some product with a limit has too few orders.
        """
        # Beside today's policy, so that the two share a run length and can be paired.
        seen = self.simulator.each([self.today, policy])[1]
        while seen.performance:
            times = LeadTimes.of(self.goal, policy, seen)
            for_orders = MORE_RUNS * seen.replications if times.unknown.any() else 0
            most = seen.replications * self._room(policy, budgets.CLOSE_CALL_EVENTS)
            wanted = round(min(max(years / seen.years, for_orders), most))
            if wanted <= seen.replications:
                return times
            self.simulator.replicate({self.simulator.case(policy): wanted})
            seen = self.simulator.one(policy)
        return None

    def _room(self, policy: Policy, events: float) -> float:
        """The factor by which a policy's replications may grow, within so many events."""
        seen = self.simulator.one(policy)
        if self.simulator.settings.replications or not seen.settled:
            return 1.0
        a_year = self.simulator.runner(self.simulator.case(policy)).events_a_year
        most = events / (a_year * (seen.years + seen.warmup * seen.parts))
        return max(min(most, budgets.LIMIT_REPLICATIONS) / seen.replications, 1.0)

    def _more_years(self, policy: Policy, events: float) -> float:
        """Return the years for a more precise estimate, or 0 if the budget allows too few."""
        seen, factor = self.simulator.one(policy), min(self._room(policy, events), MORE_RUNS)
        return factor * seen.replications * seen.years if factor >= 1.5 else 0.0

    def decided(self, policy: Policy) -> LeadTimes | None:
        """Return the lead times, adding replications while the limits may still be shown met."""
        events, times = budgets.CLOSE_CALL_EVENTS, self.lead_times(policy)
        while times and not times.shown and (years := self._more_years(policy, events)):
            # Give up if even the low end of an interval would be too high with the last margin.
            if times.over(REQUIRED_MARGIN / math.sqrt(self._room(policy, events)) - 1).any():
                break
            times = self.lead_times(policy, years)
        return times

    def approach(self, surface: ResponseSurface, start: Policy, indifference: float) -> Policy:
        """The cheapest policy shown to meet the limits, or else the least late one that was tried.

        This is constraint adaptation: each round simulates a policy, shifts the surface to pass
        through its lead times, and moves to the surface's optimum under the limits less a margin.
        """
        tried: dict[Policy, TrialRank] = {}
        policy, years, misses, within_reach = start, 0.0, 0, True
        closer: list[ResponseSurface] = []  # with the margins that longer runs might leave
        for _ in range(budgets.LIMIT_ROUNDS):
            if (times := self.lead_times(policy, years)) is None or times.unknown.any():
                break
            tried[policy] = TrialRank(times.shortfall, _log_value(surface, policy))
            misses = misses + 1 if within_reach and not times.shown else 0
            # Exact lead times may lie on the limit. After each miss the margin widens.
            slack = SURFACE_ERROR * (times.estimates - self.goal.fixed_times)
            on_limit = (times.half_widths == 0) & times.shown
            aims = times.estimates + slack * (2**misses - 1 - on_limit)
            bolder, level, sharper, safer = (
                surface.through(policy, aims + by * times.half_widths)
                for by in (-1, 0, AIMED_MARGIN / math.sqrt(MORE_RUNS), AIMED_MARGIN)
            )
            bold, safe = self._proposal(bolder, indifference), self._proposal(safer, indifference)
            price = safe.log_value - bold.log_value if safe.meets_limits else math.inf
            closer = [level, sharper] if price > MARGIN_PRICE else [bolder]
            within_reach = safe.meets_limits
            more = self._more_years(policy, budgets.LIMIT_EVENTS)
            if bold.meets_limits and price > MARGIN_PRICE and more:
                policy, years = self._proposal(sharper, indifference).policy, more
                continue
            best = min(tried.values())
            worth_a_move = max(indifference, min(price, MARGIN_PRICE) / 2)
            if best.shortfall == MEETS_LIMITS and best.log_value - safe.log_value <= worth_a_move:
                break
            if safe.policy in tried and not safe.meets_limits:
                break
            policy = safe.policy

        rivals = [*tried, *(self._proposal(shifted, indifference).policy for shifted in closer)]
        return self._close_calls(surface, min(tried, key=tried.__getitem__, default=start), rivals)

    def _close_calls(self, surface: ResponseSurface, best: Policy, rivals: list[Policy]) -> Policy:
        """Return the best policy, after longer runs of each rival that would save enough.

        The dearest go first, as they are the quickest to be shown to meet the limits.
        """
        for rival in sorted(rivals, key=partial(_log_value, surface), reverse=True):
            saving = _log_value(surface, best) - _log_value(surface, rival)
            if saving > CLOSE_CALL_SAVING and (times := self.decided(rival)) and times.shown:
                best = rival
        return best

    def _proposal(self, surface: ResponseSurface, indifference: float) -> Proposal:
        optimum = optimum_of(surface)
        policy = optimum.policy(indifference / 2, self.today)
        meets_limits = not optimum.penalty(surface.scaling.position(policy))
        return Proposal(policy, _log_value(surface, policy), meets_limits)


def _log_value(surface: ResponseSurface, policy: Policy) -> float:
    return float(SurfaceOptimum(surface).figures(surface.scaling.position(policy))[0])
