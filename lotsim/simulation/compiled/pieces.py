"""A large line cut where nothing joins it.

Hundreds of unconnected queues run several times faster a few at a time, when their records and
their calendar fit the processor's cache. Each operation keeps its streams, so no number changes.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lotsim.simulation.compiled.layout import Layout, layout
from lotsim.simulation.line import Line, Route

SLOTS = 64  # machines and routes, to which small pieces are gathered


@dataclass(frozen=True, eq=False)
class Piece:
    """Part of a line, and where its stations and operations stand in the whole."""

    line: Line
    layout: Layout
    stations: slice
    operations: list[int]


def whole(line: Line) -> Piece:
    return Piece(line, layout(line), slice(0, len(line.stations)), [*range(len(line.operations))])


@lru_cache(maxsize=16)
def pieces(line: Line) -> list[Piece]:
    """Runs of neighbouring stations such that no route leads from one run to another."""
    count = len(line.stations)
    slots, joined = np.array([station.machines for station in line.stations]), np.zeros(count, bool)
    for route in line.routes:
        slots[route.operations[0].station] += 1
        reach = [operation.station for operation in route.operations]
        joined[min(reach) + 1 : max(reach) + 1] = True
    visited = {operation.station for operation in line.operations}
    starts = [0]
    for station in range(min(visited) + 1, count):
        if (
            station in visited
            and not joined[station]
            and slots[starts[-1] : station + 1].sum() > SLOTS
        ):
            starts.append(station)
    if len(starts) == 1:
        return [whole(line)]

    piece_of = np.searchsorted(starts, np.arange(count), side="right") - 1
    routes: list[list[Route]] = [[] for _ in starts]
    numbers: list[list[int]] = [[] for _ in starts]
    for route in line.routes:
        piece = piece_of[route.operations[0].station]
        moved = (replace(op, station=op.station - starts[piece]) for op in route.operations)
        routes[piece].append(replace(route, operations=tuple(moved)))
    for number, operation in enumerate(line.operations):
        numbers[piece_of[operation.station]].append(number)
    spans = list(map(slice, starts, [*starts[1:], count]))
    lines = [Line(line.stations[span], tuple(its)) for span, its in zip(spans, routes, strict=True)]
    return list(map(Piece, lines, map(layout, lines), spans, numbers))
