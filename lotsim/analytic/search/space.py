"""The policies that a search may choose, the best investments among them, and scaled lots."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from lotsim.limits import MAX_BATCH_SIZE
from lotsim.model.capacities import largest_batches, smallest_buffer, unlinked
from lotsim.model.plant import Bounds, Decisions, Integers, Matrix, Plant, Policy, Vector

Vary = Literal["batches", "all"]
Method = Literal["pattern", "global"]

# The paper's eqs. 2 and 6 divide by a power of the investment, so it cannot be nothing at all.
LEAST_INVESTMENT = 1e-9
# Sizes that are multiples of one unit, up to so many times, stay so when they are scaled.
MOST_NESTED_UNITS = 24


class Infeasible(ValueError):
    """No feasible policy was found within the bounds. The message says where and why."""


@dataclass(frozen=True)
class Optimum:
    """The cheapest policy that a search found."""

    policy: Policy
    exact: bool  # proved to be the global optimum in whole units; otherwise only the best found
    gap: float | None = None  # by which pattern search ends above a global search


@dataclass(frozen=True, eq=False)
class Space:
    """The least and the most that a search may choose at each step. If equal, nothing varies."""

    plant: Plant
    low: Decisions
    high: Decisions
    like: Policy | None = None  # whose reorder points and safety stocks all policies have

    @staticmethod
    def of(
        plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool = False
    ) -> "Space":
        """The user's bounds, cut to fit the buffers. Raises Infeasible if no sizes are left.

        Idle products, and the investments unless `vary` is "all", are held as in `start`.
        """
        steps, given = plant.steps, start.steps
        low, high = (bounds.low.steps, bounds.high.steps) if vary == "all" else (given, given)
        smallest, largest = _size_limits(plant, bounds, uniform)
        least_drift = _above_zero(
            low.drift_investment, steps.drift_elasticity, high.drift_investment
        )

        def where_active(limit: Decisions) -> Decisions:
            pairs = zip(limit, given, strict=True)
            return Decisions(*(np.where(steps.active, *pair) for pair in pairs))

        return Space(
            plant,
            where_active(low._replace(batch_size=smallest, drift_investment=least_drift)),
            where_active(high._replace(batch_size=largest)),
            start,
        )

    @property
    def drift_limits(self) -> tuple[Vector, Vector]:
        """The least and the most V."""
        return self.low.drift_investment, self.high.drift_investment

    @property
    def varies_drift(self) -> bool:
        """Whether any V is free."""
        return not np.array_equal(*self.drift_limits)

    def setup_investment(self, sizes: Matrix) -> Matrix:
        """The best U for these sizes. Nothing else depends on it."""
        steps, ends = self.plant.steps, (self.low.setup_investment, self.high.setup_investment)
        if np.array_equal(*ends):
            return ends[0]
        setups = steps.flow / sizes
        return best_investment(setups, steps.setup_constant, steps.setup_elasticity, *ends)

    def policy(self, sizes: Integers, drift_investment: Vector) -> Policy:
        """The policy with these sizes, this V and the best U."""
        return self.plant.policy(
            sizes, self.setup_investment(sizes.astype(float)), drift_investment, self.like
        )


def _size_limits(plant: Plant, bounds: Bounds, uniform: bool) -> tuple[Integers, Integers]:
    """The bounds on Q (the paper's eq. 21), cut so that a batch fits the buffers beside it."""
    steps, room = plant.steps, largest_batches(plant)
    low, high = (edge.steps.batch_size.astype(float) for edge in (bounds.low, bounds.high))
    for k in np.flatnonzero((low > room) & steps.active):
        raise Infeasible(
            f"No policy is feasible for {plant.place_of(k)}: its smallest batch ({low[k]:.0f}) "
            f"does not fit the buffer_capacity beside it ({room[k]:.0f})."
        )
    high = np.minimum(high, room)
    # Steps that must share a size share their limits: whole routes, or those that hand over.
    heads = steps.first | ((steps.buffer_capacity > 0) & (not uniform))
    run, starts = heads.cumsum() - 1, np.flatnonzero(heads)
    least, most = np.maximum.reduceat(low, starts)[run], np.minimum.reduceat(high, starts)[run]
    for k in np.flatnonzero((least > most) & (low == least) & steps.active):
        other = np.flatnonzero((run == run[k]) & (high == most))[0]
        raise Infeasible(
            f"No uniform batch size is feasible: {plant.place_of(k)} needs at least "
            f"{low[k]:.0f}, but {plant.stages[steps.stage[other]]} allows at most {most[k]:.0f}."
        )
    return least.astype(np.int64), most.astype(np.int64)


def best_investment(
    weight: Matrix, constant: Matrix, elasticity: Matrix, low: Matrix, high: Matrix
) -> Matrix:
    """The investment I from `low` to `high` that minimises weight·constant/I^elasticity + I.

    The sum is convex, and its slope is zero where I^(1+elasticity) = elasticity·constant·weight.
    For U, the weight is the set-ups a year, D/Q (the paper's eqs. 2 to 4).
    """
    unbounded = (elasticity * constant * weight) ** (1 / (1 + elasticity))
    investment = np.minimum(np.maximum(unbounded, low), high)
    return investment if investment.all() else _above_zero(investment, elasticity, high)


def _above_zero(investment: Matrix, elasticity: Matrix, high: Matrix) -> Matrix:
    """The investment, lifted just off zero wherever a formula divides by it."""
    divides_by_zero = (elasticity > 0) & (investment == 0)
    return np.where(divides_by_zero, np.minimum(LEAST_INVESTMENT, high), investment)


@dataclass(frozen=True, eq=False)
class Scaling:
    """The policies in which each product's sizes are those of `around`, multiplied by e^x.

    x has a value for each product. Sizes that divide one another go on doing so.
    """

    space: Space
    around: Policy

    @cached_property
    def unit(self) -> Vector:
        """By product, the size of which its others are multiples, or else its smallest."""
        sizes, starts = self.around.steps.batch_size, np.flatnonzero(self.space.plant.steps.first)
        common = np.gcd.reduceat(sizes, starts)
        nested = np.maximum.reduceat(sizes, starts) <= MOST_NESTED_UNITS * common
        return np.where(nested, common, np.minimum.reduceat(sizes, starts)).astype(float)

    @cached_property
    def unit_limits(self) -> tuple[Vector, Vector]:
        """By product, the least and the most that the bounds and buffers allow that unit to be."""
        steps, sizes = self.space.plant.steps, self.around.steps.batch_size
        starts, parts = np.flatnonzero(steps.first), sizes / self.unit[steps.product]
        limited = ~steps.first & (steps.buffer_capacity > 0)
        room = np.where(limited, steps.buffer_capacity, np.inf)
        fits = room / smallest_buffer(np.roll(sizes, 1), sizes) * self.unit[steps.product]
        least = np.maximum.reduceat(self.space.low.batch_size / parts, starts)
        most = np.minimum.reduceat(np.minimum(self.space.high.batch_size / parts, fits), starts)
        least, most = np.ceil(least - 1e-9), np.floor(most + 1e-9)
        return np.minimum(least, self.unit), np.maximum(most, self.unit)

    @property
    def limits(self) -> tuple[Vector, Vector]:
        """The least and the most x."""
        least, most = self.unit_limits
        return np.log(least / self.unit), np.log(most / self.unit)

    def units(self, x: Vector | float) -> Vector:
        """By product, the whole unit at x, within its limits."""
        return np.clip(np.round(self.unit * np.exp(x)), *self.unit_limits)

    def at(self, x: Vector | float) -> Policy:
        """The policy at x, in whole units and within the limits."""
        return self.with_units(self.units(x))

    def with_units(self, units: Vector) -> Policy:
        """The policy with these units. A product whose sizes would deadlock keeps its own."""
        plant, (given, _, drift_investment) = self.space.plant, self.around.steps
        sizes = np.round(given * (units / self.unit)[plant.steps.product]).astype(np.int64)
        broken = plant.steps.by_product(unlinked(plant, sizes)) > 0  # unrelated sizes, rounded
        sizes = np.where(broken[plant.steps.product], given, sizes)
        return self.space.policy(sizes, drift_investment)

    def position(self, policy: Policy) -> Vector:
        """The x of a policy that was scaled."""
        first = self.space.plant.steps.first
        return np.log(policy.steps.batch_size / self.around.steps.batch_size)[first]

    def unbounded(self) -> "Scaling":
        """The same with no limit but the buffers, and with the investments as they are."""
        given, active = self.around.steps, self.space.plant.steps.active
        low, high = (
            given._replace(batch_size=np.where(active, size, given.batch_size))
            for size in (1, MAX_BATCH_SIZE)
        )
        return replace(self, space=replace(self.space, low=low, high=high))
