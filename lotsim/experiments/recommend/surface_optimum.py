"""The best lots on a response surface: fractional, then in whole units, then in round numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lotsim.analytic.search.any_formula import best_scale
from lotsim.analytic.search.groups import has_many_products
from lotsim.analytic.search.shadow_prices import Decomposition, nudges_within
from lotsim.experiments.recommend.constraints import ROUNDING_TOLERANCE, within_max_load
from lotsim.experiments.recommend.response_surface import ResponseSurface
from lotsim.model.plant import Matrix, Policy, Vector

REACH = math.log(2)  # of one move, in the logarithm of a lot size
# Of an exact penalty function. No saving in the logarithm of the objective outweighs lateness, and
# no lateness outweighs a load over its limit.
LATENESS_WEIGHT, OVERLOAD_WEIGHT = 1e2, 1e6
SOLVER_TOLERANCE = 1e-4  # by which its optimum may pass a load; whole units then mend that
UNIT_MOVES = np.array([0, 1, -1, 2, -2, 3, -3, 5, -5, 8, -8, 13, -13, 21, -21])
MOST_PAIRED = 6  # up to so many products, several lots are moved at once
MOST_JOINT_MOVES = 2_500  # of all lots at once
MOST_PASSES = 10  # over all products, when moving by whole units


@dataclass(frozen=True, eq=False)
class SurfaceOptimum:
    """The least predicted objective within the bounds, the loads and the limits on lead time.

    If no lots are predicted to meet those limits, it is the least lateness.
    """

    surface: ResponseSurface

    def figures(self, x: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """The logarithm of the objective, and by how much lead times and loads pass their limits.

        Lead times are those of the products with a limit, in shares of what lots can change.
        """
        goal, found = self.surface.surrogate.goal, self.surface.outcome(x)
        late = (found.lead_times - goal.limits)[..., np.isfinite(goal.limits)] / self._varying
        value = np.log(np.maximum(found.value * found.crowding, 1e-300))
        return value, late, found.loads - goal.max_loads

    @cached_property
    def _varying(self) -> Vector:
        """For each product with a limit, the part of its lead time that lots can change."""
        surrogate = self.surface.surrogate
        times = surrogate.scaled(np.zeros(len(surrogate.goal.limits))).lead_times
        return surrogate.goal.varying(times)[np.isfinite(surrogate.goal.limits)]

    def penalty(self, x: Matrix) -> Matrix:
        """What breaking the limits adds to the score at x; 0 if they are kept."""
        return _penalty(*self.figures(x)[1:])

    def score(self, x: Matrix) -> Matrix:
        value, late, overload = self.figures(x)
        return value + _penalty(late, overload)

    @cached_property
    def _box(self) -> tuple[Vector, Vector]:
        low, high = self.surface.scaling.limits
        return np.maximum(low, -REACH), np.minimum(high, REACH)

    @cached_property
    def _unconstrained(self) -> Vector:
        return best_scale(lambda x: np.exp(self.figures(x)[0]), *self._box)

    @cached_property
    def x(self) -> Vector:
        """The optimum in fractional lots."""
        if not self.penalty(self._unconstrained):
            return self._unconstrained

        def lenient_score(x: Vector) -> float:
            value, late, overload = self.figures(x)
            return float(value + _penalty(late, overload - SOLVER_TOLERANCE))

        # The solver can fail where the surface jumps, and the centre is then kept.
        return min(self._constrained(), np.zeros(len(self._unconstrained)), key=lenient_score)

    def _constrained(self) -> Vector:
        """Sequential quadratic programming, with a slack variable for each limit on lead time."""
        from scipy.optimize import minimize

        (low, high), slacks = self._box, len(self._varying)
        count = len(low)
        axes = np.vstack([np.zeros(count), np.eye(count)])
        # Loads that no lots within reach can bring to their limits are left out.
        near = self.figures(low)[2] > ROUNDING_TOLERANCE
        by_slack = np.eye(1 + slacks + near.sum(), slacks, -1)
        by_slack[0] = LATENESS_WEIGHT

        def rows(x: Matrix) -> Matrix:
            """The objective, and then the room in each constraint."""
            value, late, overload = self.figures(x)
            return np.column_stack([value, -late, -overload[:, near]])

        # Both are asked for twice at each point, for the objective and for the constraints.
        @lru_cache(maxsize=1)
        def values(*z: float) -> Vector:
            return rows(np.array([z[:count]]))[0] + by_slack @ z[count:]

        @lru_cache(maxsize=1)
        def slopes(*z: float) -> Matrix:
            x = np.array(z[:count])
            nudges = nudges_within(x, high)
            found = rows(x + axes * nudges)
            return np.hstack([(found[1:] - found[0]).T / nudges, by_slack])

        # Each product has about 1/count of the curvature, and the method starts by assuming 1.
        found = minimize(
            lambda z: count * values(*z)[0],
            np.append(np.zeros(count), np.maximum(self.figures(np.zeros(count))[1], 0)),
            jac=lambda z: count * slopes(*z)[0],
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), *[(0, None)] * slacks],
            constraints={
                "type": "ineq",
                "fun": lambda z: values(*z)[1:],
                "jac": lambda z: slopes(*z)[1:],
            },
            options={"maxiter": 40, "ftol": 1e-6},
        )
        return np.clip(found.x[:count], low, high)

    def _score_of(self, units: Matrix) -> Matrix:
        return self.score(np.log(units / self.surface.scaling.unit))

    def _whole_units(self) -> Vector:
        """Descent by whole units from the optimum, since plain rounding may break a limit."""
        scaling = self.surface.scaling
        units, (least, most) = scaling.units(self.x), scaling.unit_limits
        axes = np.eye(len(units))[least < most]
        for _ in range(MOST_PASSES):
            before = units
            for moves in _neighbourhoods(len(axes)):
                options = np.clip(units + moves @ axes, least, most)
                units = options[self._score_of(options).argmin()]
            if np.array_equal(units, before):
                break
        return units

    def policy(self, allowance: float, today: Policy) -> Policy:
        """The optimum with today's lots or the roundest, for a share `allowance` more at most."""
        scaling = self.surface.scaling
        least, most = scaling.unit_limits
        exact = np.clip(scaling.unit * np.exp(self.x), least, most)
        if self.penalty(self._unconstrained):
            exact = self._whole_units()
        todays = scaling.unit * np.exp(scaling.position(today))
        units, free = exact.copy(), np.flatnonzero(least < most)
        for left, product in zip(range(len(free), 0, -1), free, strict=True):
            before, own = self._score_of(units), np.arange(len(units)) == product
            for options in _by_roundness(exact[product], todays[product]):
                allowed = [size for size in options if least[product] <= size <= most[product]]
                scores = [self._score_of(np.where(own, size, units)) for size in allowed]
                if allowed:
                    units[product] = allowed[int(np.argmin(scores))]
                    loss = float(np.min(scores) - before)
                    if loss <= allowance / left:
                        break
            allowance = max(allowance - max(loss, 0), 0)
        return scaling.with_units(np.round(units))


class PricedOptimum(SurfaceOptimum):
    """The same for many products. Shadow prices let each choose its own lots, all at once."""

    @cached_property
    def _problem(self) -> Decomposition:
        surface = self.surface
        return Decomposition(surface.surrogate, *self._box, surface.outcome, surface.correction)

    @cached_property
    def x(self) -> Vector:
        return self._problem.optimum[0]

    def policy(self, allowance: float, today: Policy) -> Policy:
        scaling = self.surface.scaling
        todays = scaling.unit * np.exp(scaling.position(today))
        rounded = self._within_limits(self._rounded(allowance, todays))
        if self.score(scaling.position(rounded)) <= self.score(self.x) + allowance:
            return rounded
        # The prices do not count the room that round numbers waste under a limit.
        return self._within_limits(self._rounded(0, todays))

    def _within_limits(self, units: Vector) -> Policy:
        scaling, goal = self.surface.scaling, self.surface.surrogate.goal
        # Rounding has changed the waits a little, so some products may now need smaller lots.
        for _ in range(MOST_PASSES if np.isfinite(goal.limits).any() else 0):
            late = np.zeros(len(units))
            late[np.isfinite(goal.limits)] = self.figures(np.log(units / scaling.unit))[1]
            smaller = np.floor(units * np.exp(-2 * np.clip(late, 0, REACH)))
            smaller = np.maximum(smaller, scaling.unit_limits[0])
            if self._score_of(smaller) >= self._score_of(units):
                break
            units = smaller
        return within_max_load(goal, scaling.space, scaling.with_units(units))

    def _rounded(self, allowance: float, todays: Vector) -> Vector:
        """By product, the roundest unit within its limit and its part of the allowance."""
        scaling, limits = self.surface.scaling, self.surface.surrogate.goal.limits
        (x, prices), (least, most) = self._problem.optimum, scaling.unit_limits
        around, exact = self.surface.outcome(x), np.clip(scaling.unit * np.exp(x), least, most)
        cost, time = self._problem.costs(x, prices, around)
        longest = time + np.maximum(limits - around.lead_times, 0)

        def losses(units: Vector) -> Vector:
            is_allowed = (least <= units) & (units <= most) & (np.abs(units - units.round()) < 1e-6)
            at = np.log(np.where(is_allowed, units, exact) / scaling.unit)
            then, later = self._problem.costs(at, prices, around)
            return np.where(is_allowed & (later <= longest), then - cost, np.inf)

        units, products = np.floor(exact + 1e-9), np.arange(len(x))
        units += losses(units + 1) < losses(units)
        scales = ([np.floor(exact / s) * s, np.ceil(exact / s) * s] for s in _scales(exact.max()))
        for options in map(np.array, reversed([[todays], *scales])):
            loss = np.array([losses(row) for row in options])
            will_do = loss.min(axis=0) <= allowance / len(x)
            units = np.where(will_do, options[loss.argmin(axis=0), products], units)
        return units.round()


def optimum_of(surface: ResponseSurface) -> SurfaceOptimum:
    many = has_many_products(surface.surrogate.goal.plant)
    return (PricedOptimum if many else SurfaceOptimum)(surface)


def _neighbourhoods(lots: int) -> Iterator[Matrix]:
    """Sets of moves by whole units, with a row for each move and a column for each lot.

    Along a limit, one lot can grow only if others shrink. So where lots are few, each moves with a
    unit of another, and then all move at once, by as many of the UNIT_MOVES as can be afforded.
    """
    axes, partners = np.eye(lots), np.zeros((1, lots))
    if lots <= MOST_PAIRED:
        partners = np.vstack([partners, axes, -axes])
    for axis in axes:
        yield (UNIT_MOVES[:, None, None] * axis + partners).reshape(-1, lots)
    if 1 < lots <= MOST_PAIRED:
        each = UNIT_MOVES[: int(MOST_JOINT_MOVES ** (1 / lots))]
        yield np.stack(np.meshgrid(*[each] * lots), axis=-1).reshape(-1, lots)


def _penalty(late: Matrix, overload: Matrix) -> Matrix:
    def total(excess: Matrix) -> Matrix:
        return np.maximum(excess - ROUNDING_TOLERANCE, 0).sum(axis=-1)

    return LATENESS_WEIGHT * total(late) + OVERLOAD_WEIGHT * total(overload)


def _by_roundness(size: float, today: float) -> Iterator[list[int]]:
    """Today's size, and then the neighbours on ever finer scales: 100s, 50s, 10s, 5s, units."""
    if abs(today - round(today)) < 1e-6:
        yield [round(today)]
    for step in _scales(size):
        yield [math.floor(size / step) * step, math.ceil(size / step) * step]


def _scales(size: float) -> list[int]:
    powers = range(math.floor(math.log10(size)), -1, -1)
    return [step for power in powers for step in (10**power, 10**power // 2) if step]
