"""Batch sizes that meet the rate conditions and cannot deadlock a finite buffer.

Smaller batches are not always safer: a buffer of 6 links sizes 6 and 6, but not 5 and 6. So this
works backwards through the stages with the highest batch rate that each size can have.
"""

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.analytic.search.outcome import Infeasible
from lotsim.analytic.search.problem import Problem, deadlocks
from lotsim.plant import Plant, Vector

# The ratio by which a rate set through V stays under the next, to be safe from rounding.
CLEARANCE = 1 + 1e-10
# The tables have an entry for each size, so they stop here.
LARGEST_TABLE = 1_000_000


def sizes_that_fit(plant: Plant, chain: Problem) -> Vector:
    """Feasible sizes for one product, whose data by stage is `chain`."""
    stages = len(chain.step)
    tops = _largest_useful_sizes(chain)
    tables: list[Vector] = []  # by size, with 0 for a size that cannot be used
    for j in reversed(range(stages)):
        top = int(min(tops[j], LARGEST_TABLE))
        if tables:
            limits = _fastest_partner(tables[0], top, chain.buffer_capacity[j + 1])
        else:
            limits = np.full(top + 1, np.inf)
        tables.insert(0, _highest_rates(chain.at(j), limits))
        if not tables[0].any():
            raise _failure(plant.place_of(chain.step[j]), proved=tops[j:].max() <= LARGEST_TABLE)

    sizes = [tables[0].argmax()]
    for table, capacity in zip(tables[1:], chain.buffer_capacity[1:], strict=True):
        blocked = deadlocks(np.array(sizes[-1]), np.arange(len(table), dtype=float), capacity)
        sizes.append(np.where(blocked, 0, table).argmax())
    return np.array(sizes, dtype=float)


def _largest_useful_sizes(chain: Problem) -> Vector:
    """Away from finite buffers, nothing is gained beyond a size slower than all of the next's."""
    finite = np.isfinite(chain.buffer_capacity[1:])
    beside_buffer = np.append(finite, False) | np.insert(finite, 0, False)
    slowest = chain.rate(1, chain.drift_low)
    tops, limit = chain.size_high.copy(), np.inf
    for j in reversed(range(len(tops))):
        if not beside_buffer[j]:
            tops[j] = np.clip(np.floor(slowest[j] / limit) + 2, chain.size_low[j], tops[j])
        fastest = float(chain.at(j).rate(tops[j], chain.drift_high[j]))
        limit = min(limit / CLEARANCE, fastest)
    return tops


def _fastest_partner(next_rates: Vector, top: int, capacity: float) -> Vector:
    """For each size up to `top`, the highest rate among next sizes that the buffer can link to it.

    Sizes a·g and b·g fit if (a + b − 1)·g does, so one pass over the multiples of each g finds
    every pair.
    """
    if capacity == 0:  # a direct hand-over
        return np.pad(next_rates, (0, top + 1))[: top + 1]
    if capacity >= top + len(next_rates):
        return np.full(top + 1, next_rates.max())
    fastest = np.zeros(top + 1)
    for divisor in range(1, min(top + 1, len(next_rates))):
        fastest_up_to = np.maximum.accumulate(next_rates[::divisor])
        multiples = np.arange(top // divisor + 1)
        largest_partner = int(capacity) // divisor + 1 - multiples
        partners = fastest_up_to.take(largest_partner, mode="clip")
        fastest[::divisor] = np.maximum(fastest[::divisor], partners)
    return fastest


def _highest_rates(stage: Problem, limits: Vector) -> Vector:
    """For each size, the highest rate below its limit that some V gives, or 0."""
    low = int(stage.size_low)
    sizes, limit = np.arange(low, len(limits), dtype=float), limits[low:]
    slowest, fastest = stage.rate(sizes, stage.drift_low), stage.rate(sizes, stage.drift_high)
    highest = np.where(
        paper.keeps_up(fastest, limit), fastest, np.maximum(limit / CLEARANCE, slowest)
    )
    rates = np.zeros_like(limits)
    rates[low:] = np.where(paper.keeps_up(slowest, limit), highest, 0)
    return rates


def _failure(place: str, proved: bool) -> Infeasible:
    if proved:
        return Infeasible(
            f"No policy within the bounds is feasible for {place}: all batch sizes that let the "
            "later stages keep up would deadlock a buffer. Raise buffer_capacity."
        )
    return Infeasible(
        f"No batch sizes up to {LARGEST_TABLE:,} avoid a deadlock for {place}, and larger ones are "
        "not tried. Raise buffer_capacity, or start from a feasible policy."
    )
