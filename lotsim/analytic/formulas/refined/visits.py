"""The steps that carry any work, and how to move along their routes and among their stages."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsim.analytic.formulas.stages import share_of
from lotsim.plant import Integers, Plant, Vector


class Visits:
    """The steps of products that are not idle, sorted by stage. Stages without any are left out.

    Every array in this package follows one of those two orders along its first axis.
    """

    def __init__(self, plant: Plant) -> None:
        steps = plant.steps
        active = np.flatnonzero(steps.active)
        self.steps = active[np.argsort(steps.stage[active], kind="stable")]  # among the plant's
        self.stages, self.starts, self.stage = np.unique(
            steps.stage[self.steps], return_index=True, return_inverse=True
        )
        self.product = np.unique(steps.product[self.steps], return_inverse=True)[1]
        self.machines, self.operators = plant.machines[self.stages], plant.operators[self.stages]
        self.flow = steps.flow[self.steps]

        position = steps.position[self.steps]
        self._routes = np.argsort(self.steps)  # the visits, product after product
        self.first = self._routes[position[self._routes] == 0]  # by product
        self.before = np.empty_like(self._routes)  # a first visit comes before itself
        self.before[self._routes] = np.roll(self._routes, 1)
        self.before[self.first] = self.first
        by_position = np.argsort(position, kind="stable")
        edges = np.cumsum(np.bincount(position)).tolist()
        self._later = [by_position[a:b] for a, b in pairwise(edges)]

    def __len__(self) -> int:
        return len(self.steps)

    @cached_property
    def at_stage(self) -> list[slice]:
        return [slice(a, b) for a, b in pairwise([*self.starts.tolist(), len(self)])]

    @cached_property
    def pair(self) -> Integers:
        """A number that the visits of one product to one stage share."""
        return np.unique(self.stage * len(self.first) + self.product, return_inverse=True)[1]

    def onward(self) -> Iterator[tuple[Integers, Integers]]:
        """All the second visits, then all the third and so on, each with those just before."""
        return ((later, self.before[later]) for later in self._later)

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """The sum at each stage."""
        return np.add.reduceat(values, self.starts)

    def mean(self, values: Vector, weights: Vector) -> Vector:
        """The weighted mean at each stage."""
        return share_of(self.total(values * weights), self.total(weights))

    def shares(self, values: Vector) -> Vector:
        """Each visit's part of its stage's sum."""
        return share_of(values, self.total(values)[self.stage])

    def next(self, values: Vector) -> Vector:
        """The value of the visit after each one. First visits must have 0, which last ones get."""
        return np.bincount(self.before, values, len(self)).astype(np.float64)

    def upstream(self, values: Vector) -> Vector:
        """The sum over the earlier visits on each one's route."""
        sums = np.zeros(len(self))
        for later, before in self.onward():
            sums[later] = sums[before] + values[before]
        return sums
