"""The factory's data, the decisions taken in it, and the limits on those decisions.

A plant is a list of steps: each product's visits to stages, in order. Its fields have a row of them
for each product, and `Plant.steps` has the same as flat vectors, with which all the work is done.
Time is in years, money in dollars.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lotsim.rows import Rows, as_rows, per_step, row_lengths

Matrix = NDArray[np.float64]
Vector = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Dispatch = Literal["priority", "fifo"]
Objective = Literal["whole", "paper", "lead-time"]

DECISIONS = ("batch_size", "setup_investment", "drift_investment")
_BY_STAGE = {"machines": np.int64, "operators": np.int64}
_BY_PRODUCT = {
    **dict.fromkeys(("demand", "raw_cost", "release_cv", "max_lead_time"), np.float64),
    "finished_stock": np.bool_,
}


def _frozen(values: ArrayLike, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Plant:
    """Everything about a shop that is not a decision."""

    products: tuple[str, ...]
    stages: tuple[str, ...]
    holding_rate: float
    control_cost_rate: float
    # One value per stage.
    machines: Integers
    operators: Integers
    dispatch: tuple[Dispatch, ...]
    # One value per product.
    demand: Vector  # of good units; 0 is an idle product
    raw_cost: Vector
    # A row per product, with one value per step of its route.
    unit_cost: Rows
    unit_time: Rows
    share: Rows
    setup_constant: Rows
    setup_elasticity: Rows
    drift_constant: Rows
    drift_elasticity: Rows
    repair_rate: Rows
    setup_time: Rows
    repair_cv: Rows
    buffer_capacity: Rows  # of the buffer before the step; inf is unlimited
    # From here on, one number fills a whole field.
    unit_time_cv: Rows = 0.0
    setup_time_cv: Rows = 0.0
    drift_cv: Rows = 1.0
    move_time: Rows = 0.0
    scrap: Rows = 0.0
    # One value per product.
    release_cv: Any = 0.0
    finished_stock: Any = True
    max_lead_time: Any = math.inf
    # Each product's stages, by number. None is a line: every product visits all, in order.
    routes: tuple[tuple[int, ...], ...] | None = None
    hours_per_year: float | None = None
    hours_per_day: float | None = None
    objective: Objective = "whole"

    def __post_init__(self) -> None:
        if self.routes is not None:
            object.__setattr__(self, "routes", tuple(tuple(map(int, r)) for r in self.routes))
        lengths = self.lengths
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            # A field that is left at its default follows a change in the plant's size.
            if isinstance(field.default, float | bool) and _is_all(value, field.default):
                value = field.default
            if name in _BY_STAGE:
                value = _frozen(value, _BY_STAGE[name])
            elif name in _BY_PRODUCT:
                value = _frozen(np.broadcast_to(value, len(lengths)), _BY_PRODUCT[name])
            elif name in STEP_FIELDS:
                value = as_rows(per_step(value, lengths), lengths, np.float64)
            object.__setattr__(self, name, value)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of products and of stages."""
        return len(self.products), len(self.stages)

    def route(self, product: int) -> tuple[int, ...]:
        """The numbers of the stages that a product visits."""
        return self.routes[product] if self.routes else tuple(range(len(self.stages)))

    @cached_property
    def lengths(self) -> tuple[int, ...]:
        """The number of steps in each product's route."""
        return row_lengths(self.routes) if self.routes else (len(self.stages),) * len(self.products)

    @cached_property
    def steps(self) -> "Steps":
        return _steps(self)

    @property
    def has_costs(self) -> bool:
        """Whether anything has a price. If not, results are about lead time and stock in units."""
        valued = self.holding_rate > 0 and (self.raw_cost.any() or self.unit_cost.any())
        return bool(valued or self.control_cost_rate > 0 or self.setup_constant.any())

    @property
    def value_before(self) -> Rows:
        """Value of a unit that waits for each step, C_(j−1)."""
        return self.rows(self.steps.before(self.unit_cost.ravel(), self.raw_cost))

    @property
    def value_during(self) -> Rows:
        """Value of a unit on a machine, G (eq. 14)."""
        return (self.value_before + self.unit_cost) / 2

    def rows(self, values: ArrayLike) -> Rows:
        """One value per step, as a row for each product."""
        return as_rows(values, self.lengths)

    def policy(self, sizes: ArrayLike, setup: ArrayLike, drift: ArrayLike) -> "Policy":
        """A policy from one batch size and two investments per step."""
        return Policy(self.rows(sizes), self.rows(setup), self.rows(drift))

    def place(self, product: int, stage: int) -> str:
        """A step, given its position in the product's route, in the user's names."""
        route = self.route(product)
        visit = route[: stage + 1].count(route[stage])
        again = f" (visit {visit})" if route.count(route[stage]) > 1 else ""
        return f"{self.products[product]} at {self.stages[route[stage]]}{again}"

    def place_of(self, step: int | np.integer[Any]) -> str:
        """A step, given its number among all steps, in the user's names."""
        return self.place(int(self.steps.product[step]), int(self.steps.position[step]))


STEP_FIELDS = (
    *("unit_cost", "unit_time", "share", "setup_constant", "setup_elasticity", "drift_constant"),
    *("drift_elasticity", "repair_rate", "setup_time", "repair_cv", "buffer_capacity"),
    *("unit_time_cv", "setup_time_cv", "drift_cv", "move_time", "scrap"),
)


def _is_all(values: Any, default: float) -> bool:
    return hasattr(values, "ravel") and bool(np.all(values.ravel() == default))


@dataclass(frozen=True, eq=False)
class Steps:
    """One value per step, product after product.

    Units are counted as they were started, as batch sizes count them. Times and values are for what
    scrap has left of such a unit, so that a formula needs no word about scrap.
    """

    product: Integers
    position: Integers  # in the route, from 0
    stage: Integers
    first: Mask
    last: Mask
    flow: Vector  # units a year: demand, and those that will be scrapped
    left: Vector  # the share of them that reach the step
    run_time: Vector  # for each unit
    value_before: Vector
    value_during: Vector
    value_after: Vector
    # The plant's fields.
    share: Vector
    setup_constant: Vector
    setup_elasticity: Vector
    drift_constant: Vector
    drift_elasticity: Vector
    repair_rate: Vector
    setup_time: Vector
    repair_cv: Vector
    buffer_capacity: Vector
    unit_time_cv: Vector
    setup_time_cv: Vector
    drift_cv: Vector
    move_time: Vector
    scrap: Vector
    stages: int

    def __len__(self) -> int:
        return len(self.product)

    @property
    def active(self) -> Mask:
        """The steps of products that are not idle."""
        return self.flow > 0

    def before(self, values: NDArray[Any], at_first: ArrayLike) -> NDArray[Any]:
        """Each step's predecessor's value; `at_first` is one number, or one per product."""
        shifted = np.roll(values, 1, axis=-1)
        shifted[..., self.first] = at_first
        return shifted

    def by_product(self, values: NDArray[Any]) -> Vector:
        """Sums over each route, along the last axis."""
        return np.add.reduceat(values, np.flatnonzero(self.first), axis=-1)

    def by_stage(self, values: NDArray[Any]) -> Vector:
        """Sums over the steps at each stage, along the last axis."""
        if values.ndim == 1:
            return np.bincount(self.stage, values, self.stages).astype(np.float64)
        sums = np.zeros((self.stages, *values.T.shape[1:]))
        np.add.at(sums, self.stage, values.T)
        return sums.T


def _steps(plant: Plant) -> Steps:
    product = np.repeat(np.arange(len(plant.products)), plant.lengths)
    position = np.concatenate([np.arange(length) for length in plant.lengths])
    first, last = position == 0, np.append(position[1:] == 0, True)
    kept = np.concatenate([np.cumprod(1 - row) for row in plant.scrap])
    left, cost = np.where(first, 1, np.roll(kept, 1)), plant.unit_cost.ravel()
    before = np.where(first, plant.raw_cost[product], np.roll(cost, 1))
    return Steps(
        product=product,
        position=position,
        stage=np.concatenate([plant.route(i) for i in range(len(plant.products))]),
        first=first,
        last=last,
        flow=(plant.demand / kept[last])[product],
        left=left,
        run_time=left * plant.unit_time.ravel(),
        value_before=left * before,
        value_during=left * (before + cost) / 2,
        value_after=kept * cost,
        stages=len(plant.stages),
        **{name: getattr(plant, name).ravel() for name in STEP_FIELDS[2:]},
    )


class Decisions(NamedTuple):
    """A policy with one value per step."""

    batch_size: Integers
    setup_investment: Vector
    drift_investment: Vector


@dataclass(frozen=True, eq=False)
class Policy:
    """Batch sizes Q in whole units, and the investments U and V in dollars a year.

    Each has a row per product, with one value per step of its route.
    """

    batch_size: Rows
    setup_investment: Rows
    drift_investment: Rows

    def __post_init__(self) -> None:
        for name in DECISIONS:
            object.__setattr__(self, name, _own_rows(getattr(self, name)))
        sizes = self.batch_size
        if np.any(sizes < 1) or np.any(sizes != sizes.round()):
            raise ValueError(f"batch sizes must be whole numbers from 1 up, not {sizes.tolist()}")
        object.__setattr__(self, "batch_size", _own_rows(sizes, np.int64))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Policy) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.batch_size.ravel().tobytes())

    @property
    def steps(self) -> Decisions:
        return Decisions(*(getattr(self, name).ravel() for name in DECISIONS))

    def to_dict(self) -> dict[str, Any]:
        """The three decisions as nested lists."""
        return {name: getattr(self, name).tolist() for name in DECISIONS}


def _own_rows(values: Any, dtype: type = np.float64) -> Rows:
    """A read-only copy in the shape that was given, whose fit to a plant is checked elsewhere."""
    try:
        return _frozen(values, dtype)
    except ValueError:  # rows of different lengths
        lengths = [np.size(row) for row in values]
        return as_rows(per_step(values, lengths), lengths, dtype)


@dataclass(frozen=True)
class Bounds:
    """The least and the most that a search may choose. They do not limit a given policy."""

    low: Policy
    high: Policy


def smallest_buffer(upstream: Integers, downstream: Integers) -> Integers:
    """The least capacity with which a buffer between two batch sizes cannot deadlock."""
    return upstream + downstream - np.gcd(upstream, downstream)


def links(upstream: Integers, downstream: Integers, capacity: Any) -> Mask:
    """Whether a buffer can turn one size into the other. With no room, equal sizes hand over."""
    direct = (capacity == 0) & (upstream == downstream)
    return direct | (smallest_buffer(upstream, downstream) <= capacity)


def unlinked(plant: Plant, sizes: Integers) -> Mask:
    """The steps whose buffer is too small for their batch size and the one before."""
    steps = plant.steps
    return ~links(np.roll(sizes, 1), sizes, steps.buffer_capacity) & ~steps.first


def largest_batches(plant: Plant) -> Vector:
    """By step, the most units that fit the buffers on both sides; inf if unlimited."""
    steps = plant.steps
    room = np.where(steps.first | (steps.buffer_capacity == 0), np.inf, steps.buffer_capacity)
    return np.floor(np.minimum(room, np.roll(room, -1)))
