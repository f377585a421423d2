"""The cost function that pattern search calls, made quick on long lines."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from lotsim.analytic.search.problem import Point, Problem
from lotsim.plant import Integers, Matrix, Vector

# With fewer cells than this, finding what changed takes longer than pricing everything.
FEW_CELLS = 1_000


@dataclass
class Pricer:
    """Prices rows of variables: `sizes` columns for Q, then one for each V if V is free.

    An exploration asks about the same searches many times, with a variable or two changed. So the
    costs by stage are kept, and only those that a change touches are worked out again.
    """

    problem: Problem
    sizes: int
    size_from_axis: Callable[[Matrix], Matrix]
    _searches: Integers | None = None
    _part: Problem = field(init=False)
    _values: Matrix = field(init=False)
    _costs: Matrix = field(init=False)

    def __call__(self, values: Matrix, searches: Integers) -> Vector:
        is_new = searches is not self._searches
        if is_new:
            self._searches, self._part = searches, self.problem.rows(searches)
        if is_new or self._costs.size < FEW_CELLS:
            self._costs = self._part.costs_with_buffers(self.point(self._part, values))
        else:
            self._update(values)
        self._values = values.copy()
        return self._costs.sum(axis=1)

    def point(self, part: Problem, values: Matrix, stages: slice = slice(None)) -> Point:
        """What the variables stand for at `stages`, whose data is `part`."""
        size, investment = values[:, : self.sizes], values[:, self.sizes :]
        return part.clip(
            self.size_from_axis(size[:, stages] if self.sizes > 1 else size),
            np.exp(investment[:, stages]) if investment.size else part.drift_low,
        )

    def _update(self, values: Matrix) -> None:
        changed = (values != self._values).any(axis=0)
        touched = np.zeros(self._costs.shape[1], dtype=bool) | changed[: self.sizes]
        if len(changed) > self.sizes:
            touched |= changed[self.sizes :]
        if not touched.any():
            return
        first, last = np.flatnonzero(touched)[[0, -1]]
        # A stage also affects the buffers on both sides, which need its neighbours' rates.
        stages = slice(max(first - 1, 0), last + 2)
        part = self._part.at(np.s_[:, stages])
        costs = part.costs_with_buffers(self.point(part, values, stages))
        self._costs[:, first : stages.stop] = costs[:, first - stages.start :]
