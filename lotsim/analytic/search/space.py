"""The policies that a search may choose, and scaling a product's batches within them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotsim.analytic.search.investments import best_setup_investment, least_investment
from lotsim.analytic.search.limits import size_limits
from lotsim.analytic.search.outcome import Vary
from lotsim.limits import MAX_BATCH_SIZE
from lotsim.plant import (
    Bounds,
    Decisions,
    Integers,
    Matrix,
    Plant,
    Policy,
    Vector,
    smallest_buffer,
    unlinked,
)

MOST_PARTS = 24  # sizes that are multiples of one unit up to this stay so when they are scaled


@dataclass(frozen=True, eq=False)
class Space:
    """Limits by step. What does not vary has equal ones."""

    plant: Plant
    low: Decisions
    high: Decisions

    def setup_investment(self, sizes: Matrix) -> Matrix:
        """The best U for these sizes. Nothing else depends on it."""
        steps, ends = self.plant.steps, (self.low.setup_investment, self.high.setup_investment)
        if np.array_equal(*ends):
            return ends[0]
        setups = steps.flow / sizes
        return best_setup_investment(setups, steps.setup_constant, steps.setup_elasticity, *ends)

    def policy(self, sizes: Integers, drift_investment: Vector) -> Policy:
        return self.plant.policy(
            sizes, self.setup_investment(sizes.astype(float)), drift_investment
        )


def space(plant: Plant, start: Policy, bounds: Bounds, vary: Vary, uniform: bool = False) -> Space:
    """Bounds cut to fit the buffers, and closed around the start for what does not vary."""
    steps, given = plant.steps, start.steps
    low, high = (bounds.low.steps, bounds.high.steps) if vary == "all" else (given, given)
    least, most = (sizes.astype(np.int64) for sizes in size_limits(plant, bounds, uniform))
    least_drift = least_investment(steps.drift_elasticity, low[2], high[2])
    ends = (least, low[1], least_drift), (most, *high[1:])
    low, high = (
        Decisions(*(np.where(steps.active, x, y) for x, y in zip(end, given, strict=True)))
        for end in ends
    )
    return Space(plant, low, high)


@dataclass(frozen=True, eq=False)
class Scaling:
    """A policy with each product's sizes multiplied by e^x. Sizes that nest go on doing so."""

    space: Space
    around: Policy

    @cached_property
    def unit(self) -> Vector:
        """By product, the size of which its others are multiples, or else its smallest."""
        sizes, starts = self.around.steps.batch_size, np.flatnonzero(self.space.plant.steps.first)
        common = np.gcd.reduceat(sizes, starts)
        nested = np.maximum.reduceat(sizes, starts) <= MOST_PARTS * common
        return np.where(nested, common, np.minimum.reduceat(sizes, starts)).astype(float)

    @cached_property
    def unit_limits(self) -> tuple[Vector, Vector]:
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
        """On x."""
        least, most = self.unit_limits
        return np.log(least / self.unit), np.log(most / self.unit)

    def units(self, x: Vector | float) -> Vector:
        return np.clip(np.round(self.unit * np.exp(x)), *self.unit_limits)

    def at(self, x: Vector | float) -> Policy:
        return self.with_units(self.units(x))

    def with_units(self, units: Vector) -> Policy:
        plant, (given, _, drift_investment) = self.space.plant, self.around.steps
        sizes = np.round(given * (units / self.unit)[plant.steps.product]).astype(np.int64)
        broken = plant.steps.by_product(unlinked(plant, sizes) * 1) > 0  # unrelated sizes, rounded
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
