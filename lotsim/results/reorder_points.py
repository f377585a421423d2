"""How the reorder points of a rule or a formula fare in the simulation."""

from collections.abc import Sequence

from lotsim.results.base import Interval, Record
from lotsim.results.columns import Column
from lotsim.results.frames import Row, rows_of

# A target is clearly missed if the unfilled share is significantly above this multiple of the one
# allowed. A reorder point that was chosen by simulation misses by less.
CLEAR_MISS = 1.15


def misses(fill_rate: Interval, target: float) -> bool:
    """Return whether a simulated fill rate is clearly below its target."""
    return 1 - fill_rate.high > CLEAR_MISS * (1 - target)


class ReorderCheck(Record):
    """The reorder point that a rule or a formula gives one product, and its simulated outcome."""

    model: str
    product: str
    target: float  # the fill rate that it aims at
    reorder_point: int
    fill_rate: Interval
    stock: Interval  # mean units on hand
    # The least whole reorder point that meets the target in the same runs.
    least_reorder_point: int
    least_stock: Interval
    order_size: float  # of a customer, on average
    lot_size: float
    misses: bool  # whether the fill rate is clearly below the target


def reorder_rows(checks: Sequence[ReorderCheck]) -> list[Row]:
    """Return the rows of reorder-points.csv, without the policy or the point."""
    names = ReorderCheck.model_fields
    return rows_of([Column(name, [getattr(check, name) for check in checks]) for name in names])
