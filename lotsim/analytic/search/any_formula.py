"""Searches that treat a formula as a black box, and minimise any objective.

The global search is a trust-region method: it minimises a surrogate within a window around the best
policy so far, and narrows the window when the formula does not confirm the gain.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from lotsim.analytic.formula import Appraisal, Formula, appraise
from lotsim.analytic.search.goal import OBJECTIVE_FIGURES, Goal
from lotsim.analytic.search.groups import has_many_products, product_groups, size_effort
from lotsim.analytic.search.hooke_jeeves import hooke_jeeves
from lotsim.analytic.search.jumps import between_jumps, units_at_jumps
from lotsim.analytic.search.route_sizes import RouteSizes
from lotsim.analytic.search.shadow_prices import Decomposition, nudges_within
from lotsim.analytic.search.space import Infeasible, Scaling, Space
from lotsim.analytic.search.surrogate import Surrogate
from lotsim.model.capacities import unlinked
from lotsim.model.plant import Matrix, Objective, Policy, Vector

FIRST_WINDOW, LAST_WINDOW = 4.0, 1.2  # the factor by which one round may change a decision
SURROGATE_ROUNDS = 20  # at most
LEAST_ROUND_GAIN = 1e-5  # as a share of the objective
LAST_ROUND_GAIN = 1e-3  # with many products, a round that changes the objective less is the last
SPLITTING_FACTORS = (1.0, 0.4, 2.0)  # on the waits of split batches, which are known only roughly
FIRST_STEP, LAST_STEP = 2**-2, 2**-9  # of pattern search, in logarithms
MOST_APPRAISALS = 2_000  # in one pattern search


def best_scale(score: Callable[[Matrix], Vector], low: Vector, high: Vector) -> Vector:
    """The x from `low` to `high` that minimises a smooth, positive score, by L-BFGS-B.

    `score` takes one x to a row.
    """
    from scipy.optimize import minimize

    axes = np.vstack([0 * low, np.eye(len(low))[low < high]])

    def with_slope(x: Vector) -> tuple[float, Vector]:
        nudges = nudges_within(x, high)
        values = np.log(np.maximum(score(x + axes * nudges), 1e-300))
        slope = (values - values[0]) @ axes / nudges
        return values[0] * len(x), slope * len(x)

    if not np.any(low < high):
        return low
    box, options = np.column_stack([low, high]), {"maxiter": 60, "ftol": 1e-10, "gtol": 1e-4}
    start = np.clip(0, low, high)
    return minimize(with_slope, start, jac=True, method="L-BFGS-B", bounds=box, options=options).x


def _rescaled(surrogate: Surrogate, window: float) -> Policy:
    """The surrogate's policy with each product's sizes at their best multiple within a window."""
    space, policy, reach = surrogate.space, surrogate.shop.policy, math.log(window)
    scaling = Scaling(between_jumps(space, policy), policy)
    low, high = (np.clip(limit, -reach, reach) for limit in scaling.limits)
    if has_many_products(space.plant):
        return scaling.at(Decomposition(surrogate, low, high, surrogate.scaled).optimum[0])
    return scaling.at(best_scale(lambda x: surrogate.score(surrogate.scaled(x)), low, high))


@dataclass(frozen=True, eq=False)
class FormulaSearch:
    """The searches of one formula's value of a goal, within a space."""

    formula: Formula
    goal: Goal
    space: Space
    _seen: dict[Policy, Appraisal] = field(default_factory=dict)

    def appraisal(self, policy: Policy) -> Appraisal:
        """The formula's figures. Recent ones are kept, as rounding leads back to the same sizes."""
        if policy not in self._seen:
            if len(self._seen) > 200:
                self._seen.clear()
            self._seen[policy] = appraise(self.formula, self.goal.plant, policy)
        return self._seen[policy]

    def score(self, policy: Policy) -> float:
        return self.goal.score(self.appraisal(policy))

    def surrogate(self, policy: Policy) -> Surrogate:
        return Surrogate.of(self.goal, self.space, self.appraisal(policy))

    def allowed(self, start: Policy, uniform: bool) -> Policy:
        """A policy within the limits that is near the start, whether or not it keeps up."""
        plant, low, high = self.goal.plant, self.space.low, self.space.high
        steps, (sizes, _, invested) = plant.steps, start.steps
        if uniform:
            typical = np.exp(steps.by_product(np.log(sizes)) / plant.lengths)[steps.product]
            sizes = np.round(typical).astype(np.int64)
        sizes = np.clip(sizes, low.batch_size, high.batch_size)
        policy = self.space.policy(sizes, np.clip(invested, *self.space.drift_limits))
        if not np.any(unlinked(plant, sizes) & steps.active):
            return policy
        return RouteSizes(
            Surrogate.without_waits(self.goal, self.space, policy), 10, False
        ).policy()

    def feasible_start(self, start: Policy, uniform: bool) -> Policy:
        """An allowed policy that the formula can price, backing away from overload if need be.

        Larger batches save set-up time, and a higher V saves repair time.
        """
        near = self.allowed(start, uniform)
        mended = self.space.policy(near.steps.batch_size, self.space.high.drift_investment)
        larger = map(Scaling(self.space, mended).at, [*np.log([1, 1.3, 2, 4, 16, 100]), 25])
        for policy in (near, *larger):
            if self.score(policy) < math.inf:
                return policy
        if (found := self.appraisal(policy)).status == "undefined":
            raise Infeasible(
                f"The {self.formula.name} formula prices no policy that was tried within the "
                f"bounds. {found.reason}"
            )
        goals = (replace(self.goal, objective=name) for name in get_args(Objective))
        known = [goal.objective for goal in goals if goal.score(found) < math.inf]
        figure = OBJECTIVE_FIGURES[self.goal.objective]
        raise Infeasible(
            f"The {self.formula.name} formula does not predict {figure}."
            + (f" Use --objective {' or '.join(known)}." if known else "")
        )

    def descend(self, start: Policy, uniform: bool) -> Policy:
        """Minimise the surrogate repeatedly, in a shrinking window, while the formula improves."""
        policy, window, is_large = start, FIRST_WINDOW, has_many_products(self.goal.plant)
        # Routes are searched one by one, so with many that is done only where scaling cannot serve.
        by_route = not is_large or self.space.varies_drift or self.goal.plant.steps.load_size.any()
        for round_ in range(SURROGATE_ROUNDS):
            surrogate = self.surrogate(policy)
            trials = [_rescaled(surrogate, window)]
            if by_route or not (uniform or round_):
                with contextlib.suppress(Infeasible):
                    trials.append(RouteSizes(surrogate, window, uniform).policy())
                    trials.append(_rescaled(self.surrogate(trials[-1]), window))
            best = min(trials, key=self.score)
            if is_large and math.isclose(*map(self.score, (best, policy)), rel_tol=LAST_ROUND_GAIN):
                return min(policy, best, key=self.score)
            if self.score(best) < self.score(policy) * (1 - LEAST_ROUND_GAIN):
                policy = best
            elif window > LAST_WINDOW and set(trials) != {policy}:
                window **= 0.4
            else:
                break
        return policy

    def with_other_splits(self, policy: Policy) -> Policy:
        """Try other splits of each product's lots, from other estimates of their waits."""
        if has_many_products(self.goal.plant):  # each would take a call of the formula
            return policy
        plant, surrogate = self.goal.plant, self.surrogate(policy)
        for splitting in SPLITTING_FACTORS:
            try:
                other = RouteSizes(surrogate, 2, False, splitting).policy().steps
            except Infeasible:
                break
            differs = plant.steps.by_product(other.batch_size != policy.steps.batch_size) > 0
            for product in np.flatnonzero(differs):
                own, kept = plant.steps.product == product, policy.steps
                q, u, v = (np.where(own, *pair) for pair in zip(other, kept, strict=True))
                policy = min(policy, plant.policy(q, u, v, like=policy), key=self.score)
        return policy

    def across_jumps(self, policy: Policy, most: int) -> Policy:
        """Move one product's lots at a time to a better size at an oven's jump, while any is.

        It calls the formula about `most` times at most.
        """
        steps, before = self.goal.plant.steps, None
        while policy != before:
            before = policy
            for product in np.unique(steps.product[steps.load_size > 0]).tolist():
                if most <= 0:
                    return policy
                scaling = Scaling(self.space, policy)
                own, units = (
                    np.arange(len(scaling.unit)) == product,
                    units_at_jumps(scaling, product),
                )
                moves = (scaling.with_units(np.where(own, unit, scaling.unit)) for unit in units)
                policy, most = min([policy, *moves], key=self.score), most - len(units)
        return policy

    def pattern(self, start: Policy, most: int = MOST_APPRAISALS) -> Policy:
        """Hooke and Jeeves on the scale of each product's sizes, and on each V that is free.

        It first crosses the ovens' jumps. Each part calls the formula about `most` times at most.
        Many products are scaled in groups, with fewer calls, and keep their V.
        """
        most = int(most * size_effort(self.goal.plant) ** 2)
        start = self.across_jumps(start, most)
        scaling, invested = Scaling(self.space, start), start.steps.drift_investment
        least, most_invested = self.space.drift_limits
        free = (least < most_invested) & (invested > 0) & (not has_many_products(self.goal.plant))
        blank = Surrogate.without_waits(self.goal, self.space, start)
        groups = product_groups(blank, np.less(*scaling.limits))
        count, origin = len(groups), invested[free]
        ends = zip((groups @ x for x in scaling.limits), self.space.drift_limits, strict=True)
        low, high = (np.append(x, np.log(np.maximum(v[free] / origin, 1e-9))) for x, v in ends)

        def policy(x: Vector) -> Policy:
            drift = invested.copy()
            drift[free] = origin * np.exp(x[count:])
            drift = np.clip(drift, least, most_invested)
            return self.space.policy(scaling.at(x[:count] @ (groups > 0)).steps.batch_size, drift)

        def cost(points: Matrix) -> Vector:
            return np.array([self.score(policy(x)) for x in points])

        # The steps of a small size must reach the next whole number.
        whole = np.append(groups @ np.log1p(1 / scaling.unit), np.zeros(len(origin)))
        steps = np.maximum(FIRST_STEP, whole), np.maximum(LAST_STEP, whole / 2)
        rounds = most // (2 * int(np.sum(low < high)) + 1)
        best, _ = hooke_jeeves(lambda _: cost, np.zeros((1, len(low))), low, high, *steps, rounds)
        return policy(best[0])

    def optima(self, start: Policy, uniform: bool, most: int = MOST_APPRAISALS) -> list[Policy]:
        """The best found with one size per product and, unless `uniform`, with any; best first."""
        found = [self.descend(self.feasible_start(start, uniform=True), uniform=True)]
        if not uniform:
            found.append(self.with_other_splits(self.descend(found[0], uniform=False)))
        return sorted(
            {self.pattern(policy, most // 2): 0 for policy in dict.fromkeys(found)}, key=self.score
        )
