"""Dynamic programming along the stages of one product, over thousands of options each.

With the options in order of batch rate, a buffer's costs form a Monge matrix: the faster a stage,
the faster its best predecessor. The best predecessor of the middle option therefore splits the
candidates for the rest, and n options take n·log n steps instead of n².
"""

from collections.abc import Sequence

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.analytic.search.problem import Point, Problem, deadlocks, waiting_cost
from lotsim.plant import Integers, Matrix, Vector

# Up to this many pairs of options, trying them all in one array operation is quicker.
FEW_PAIRS = 20_000


def cheapest_chain(chain: Problem, options: Sequence[Point]) -> Point | None:
    """The best choice of one option at each stage, or None if no choice is feasible."""
    layers: list[Point] = []
    predecessors: list[Integers] = []
    so_far = upstream_rates = np.zeros(0)
    for j, layer in enumerate(options):
        stage = chain.at(j)
        costs, rates = stage.stage_costs(layer)
        kept = np.argsort(rates, kind="stable")
        if layers:
            kept = kept[paper.keeps_up(upstream_rates[0], rates[kept])]
            best, reached = _link(
                stage, so_far, (layers[-1].size, layer.size[kept]), (upstream_rates, rates[kept])
            )
            feasible = np.isfinite(reached)
            kept = kept[feasible]
            costs[kept] += reached[feasible]
            predecessors.append(best[feasible])
        if not kept.size:
            return None
        layers.append(layer.at(kept))
        so_far, upstream_rates = costs[kept], rates[kept]

    path = [int(so_far.argmin())]
    for predecessor in reversed(predecessors):
        path.insert(0, predecessor[path[0]])
    chosen = [layer.at(option) for layer, option in zip(layers, path, strict=True)]
    return Point(*np.array(chosen).T)


def can_deadlock(upstream_size: Matrix, downstream_size: Matrix, capacity: Matrix) -> np.ndarray:
    """Whether a buffer may be too small for some pair of sizes up to these."""
    return upstream_size + downstream_size - 1 > capacity


def _link(
    stage: Problem, so_far: Vector, sizes: tuple[Vector, Vector], rates: tuple[Vector, Vector]
) -> tuple[Integers, Vector]:
    """The best predecessor of each option of `stage`, and the cost up to and with the buffer."""
    earlier, later = map(len, rates)
    # Deadlock depends on common divisors, which destroys the Monge property.
    tight = can_deadlock(sizes[0].max(), sizes[1].max(initial=0), stage.buffer_capacity)
    if earlier * later > FEW_PAIRS and not tight:
        return _divide_and_conquer(stage.wait_price, so_far, *rates)

    best, reached = np.zeros(later, dtype=np.int64), np.zeros(later)
    block = max(1, FEW_PAIRS // earlier)
    for first in range(0, later, block):
        rows = slice(first, first + block)
        totals = so_far + waiting_cost(stage.wait_price, rates[0], rates[1][rows, None])
        if tight:
            totals[deadlocks(sizes[0], sizes[1][rows, None], stage.buffer_capacity)] = np.inf
        best[rows], reached[rows] = totals.argmin(axis=1), totals.min(axis=1)
    return best, reached


def _divide_and_conquer(
    price: Matrix, so_far: Vector, upstream_rates: Vector, rates: Vector
) -> tuple[Integers, Vector]:
    """Row minima of the Monge matrix, a whole level of the recursion at a time."""
    count = len(rates)
    # Option k is at place k + 1, between two sentinels that hold the first and last predecessor.
    best, reached = np.zeros(count + 2, dtype=np.int64), np.zeros(count)
    best[-1] = len(upstream_rates) - 1
    for level in reversed(range(count.bit_length())):
        stride = 2**level
        places = np.arange(stride, count + 1, 2 * stride)
        first, last = best[places - stride], best[np.minimum(places + stride, count + 1)]
        lengths = last - first + 1
        starts = np.cumsum(lengths) - lengths
        candidates = np.arange(lengths.sum()) + np.repeat(first - starts, lengths)
        totals = so_far[candidates] + waiting_cost(
            price, upstream_rates[candidates], np.repeat(rates[places - 1], lengths)
        )
        least = np.minimum.reduceat(totals, starts)
        winners = np.flatnonzero(totals == np.repeat(least, lengths))
        best[places] = candidates[winners[np.searchsorted(winners, starts)]]
        reached[places - 1] = least
    return best[1:-1], reached
