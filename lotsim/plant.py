"""The factory's data, the decisions taken in it, and the limits on those decisions.

A matrix has one row per product and one column per stage. Time is in years, money in dollars.
"""

from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Vector = NDArray[np.float64]
Integers = NDArray[np.int64]
Dispatch = Literal["priority", "fifo"]

DECISIONS = ("batch_size", "setup_investment", "drift_investment")


def _freeze(value: Any, name: str, dtype: type) -> None:
    """Replace a field by a read-only copy, so that a frozen value really cannot change."""
    array: NDArray[Any] = np.array(getattr(value, name), dtype=dtype)
    array.flags.writeable = False
    object.__setattr__(value, name, array)


@dataclass(frozen=True, eq=False)
class Plant:
    """Everything about a line that is not a decision."""

    products: tuple[str, ...]
    stages: tuple[str, ...]
    holding_rate: float
    control_cost_rate: float
    # One value per stage.
    machines: Integers
    operators: Integers
    dispatch: tuple[Dispatch, ...]
    # One value per product.
    demand: Vector
    raw_cost: Vector
    # One value per product and stage.
    unit_cost: Matrix
    unit_time: Matrix
    share: Matrix
    setup_constant: Matrix
    setup_elasticity: Matrix
    drift_constant: Matrix
    drift_elasticity: Matrix
    repair_rate: Matrix
    setup_time: Matrix
    repair_cv: Matrix
    buffer_capacity: Matrix  # of the buffer before the stage; inf is unlimited

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is Integers:
                _freeze(self, field.name, np.int64)
            elif field.type in (Matrix, Vector):
                _freeze(self, field.name, np.float64)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of products and of stages."""
        return len(self.products), len(self.stages)

    @property
    def value_before(self) -> Matrix:
        """Value of a unit that waits for each stage, C_(j−1)."""
        return np.column_stack([self.raw_cost, self.unit_cost[:, :-1]])

    @property
    def value_during(self) -> Matrix:
        """Value of a unit on a machine, G (eq. 14)."""
        return (self.value_before + self.unit_cost) / 2

    def place(self, product: int, stage: int) -> str:
        """A cell of a matrix, in the user's names."""
        return f"{self.products[product]} at {self.stages[stage]}"


@dataclass(frozen=True, eq=False)
class Policy:
    """Batch sizes Q in whole units, and the investments U and V in dollars a year."""

    batch_size: Integers
    setup_investment: Matrix
    drift_investment: Matrix

    def __post_init__(self) -> None:
        sizes = np.asarray(self.batch_size)
        if np.any(sizes < 1) or np.any(sizes != np.round(sizes)):
            raise ValueError(f"batch sizes must be whole numbers from 1 up, not {sizes.tolist()}")
        _freeze(self, "batch_size", np.int64)
        _freeze(self, "setup_investment", np.float64)
        _freeze(self, "drift_investment", np.float64)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Policy) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.batch_size.tobytes())

    def to_dict(self) -> dict[str, Any]:
        """The three matrices as nested lists."""
        return {name: getattr(self, name).tolist() for name in DECISIONS}


@dataclass(frozen=True)
class Bounds:
    """The least and the most that a search may choose. They do not limit a given policy."""

    low: Policy
    high: Policy


def smallest_buffer(upstream: Integers, downstream: Integers) -> Integers:
    """The least capacity with which a buffer between two batch sizes cannot deadlock."""
    return upstream + downstream - np.gcd(upstream, downstream)


def largest_batches(plant: Plant) -> Matrix:
    """The most units that fit the buffers on both sides of each stage; inf if unlimited."""
    room = np.pad(np.floor(plant.buffer_capacity[:, 1:]), ((0, 0), (1, 1)), constant_values=np.inf)
    return np.minimum(room[:, :-1], room[:, 1:])
