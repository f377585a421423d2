"""Random small lines. Times come from a short list, so that events often tie."""

import math
from itertools import pairwise

from hypothesis import strategies as st

from lotsim.simulation import Line, Operation, Route, Station


@st.composite
def routes(draw, product, stations):
    visited = sorted(draw(st.sets(st.integers(0, stations - 1), min_size=1)))
    if draw(st.booleans()):
        visited = range(stations)
    sizes = [draw(st.sampled_from([1, 2, 3, 4, 6])) for _ in visited]
    capacities = [math.inf] + [
        a + b - math.gcd(a, b) + draw(st.sampled_from([0, 0, 1, 5, math.inf, math.inf]))
        for a, b in pairwise(sizes)
    ]
    operations = tuple(
        Operation(
            station=station,
            stream=(product, station),
            run_time=draw(st.sampled_from([0.1, 0.2, 0.25, 0.3, 0.5, 1.0])),
            batch_size=size,
            exponential=draw(st.sampled_from([False, False, False, True])),
            priority=draw(st.sampled_from([0, 0, 1])),
            setup_time=draw(st.sampled_from([0, 0, 0.1, 0.25])),
            drift_rate=draw(st.sampled_from([0, 0.5, 3])),
            repair_rate=draw(st.sampled_from([4, 10])),
            repair_cv=draw(st.sampled_from([0, 0.5, 1, 2])),
            drifts_when_stopped=draw(st.sampled_from([False, False, True])),
            capacity=capacity,
        )
        for station, size, capacity in zip(visited, sizes, capacities, strict=True)
    )
    release = draw(st.sampled_from(["periodic", "periodic", "poisson", "saturated"]))
    return Route(operations, release, draw(st.sampled_from([0.5, 1, 2])))


@st.composite
def lines(draw):
    stations = tuple(
        Station(f"S{j}", draw(st.integers(1, 3)), draw(st.integers(1, 2)))
        for j in range(draw(st.integers(1, 4)))
    )
    products = range(draw(st.integers(1, 3)))
    return Line(stations, tuple(draw(routes(i, len(stations))) for i in products))


def one_station(*routes, machines=1, operators=1):
    return Line((Station("S", machines, operators),), routes)
