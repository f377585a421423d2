"""The description of a line that both engines take.

Products follow routes of operations through stations. A factory is one route per product; an
isolated queue is a route of one operation at a station of its own.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

Release = Literal["periodic", "poisson", "saturated"]

# Events this close, relative to the clock, are one instant: 0.1 + 0.2 must tie with 0.3.
INSTANT = 1e-14


@dataclass(frozen=True)
class Station:
    """Identical machines, and the operators who repair them."""

    name: str
    machines: int = 1
    operators: int = 1

    def __post_init__(self) -> None:
        if self.machines < 1 or self.operators < 1:
            raise ValueError(f"a station needs a machine and an operator: {self}")


@dataclass(frozen=True)
class Operation:
    """What one product does at one station. Times are per batch, in years."""

    station: int
    stream: tuple[int, ...]  # operations with the same key draw the same random numbers
    run_time: float
    batch_size: int = 1
    exponential: bool = False  # run times are exponential rather than constant
    priority: float = 0.0  # the highest goes first; among equals, the earliest ready
    setup_time: float = 0.0
    drift_rate: float = 0.0
    repair_rate: float = 1.0
    repair_cv: float = 1.0
    drifts_when_stopped: bool = False
    capacity: float = math.inf  # units that fit in the buffer before this operation

    def __post_init__(self) -> None:
        positive = self.run_time, self.batch_size, self.repair_rate
        others = self.setup_time, self.drift_rate, self.repair_cv
        if not all(0 < x < math.inf for x in positive) or not all(
            0 <= x < math.inf for x in others
        ):
            raise ValueError(f"a time, size or rate is out of range: {self}")


@dataclass(frozen=True)
class Route:
    """A product's operations in order, and how batches reach the first of them.

    A saturated route always has one batch ready, and its rate is not used.
    """

    operations: tuple[Operation, ...]
    release: Release
    rate: float = 1.0  # batches a year

    def __post_init__(self) -> None:
        if not 0 < self.rate < math.inf:
            raise ValueError(f"the release rate must be positive and finite, not {self.rate}")
        if not self.operations or self.operations[0].capacity != math.inf:
            raise ValueError("a route must start with an operation of unlimited capacity")
        for before, after in pairwise(self.operations):
            if after.station <= before.station:
                raise ValueError(f"station {after.station} cannot follow {before.station}")
            sizes = before.batch_size, after.batch_size
            if after.capacity < sum(sizes) - math.gcd(*sizes):
                raise ValueError(f"a buffer of {after.capacity:g} can deadlock batches of {sizes}")


@dataclass(frozen=True, eq=False)
class Line:
    """Stations and the routes through them."""

    stations: tuple[Station, ...]
    routes: tuple[Route, ...]

    def __post_init__(self) -> None:
        if not self.routes:
            raise ValueError("a line needs a route")
        for operation in self.operations:
            if not 0 <= operation.station < len(self.stations):
                raise ValueError(f"there is no station {operation.station}")

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """Every operation, route by route: the order of the measurements."""
        return tuple(operation for route in self.routes for operation in route.operations)
