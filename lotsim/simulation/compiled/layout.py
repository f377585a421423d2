"""A line's description turned into the compiled engine's records, once for all replications."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from lotsim.simulation.compiled.calendar import empty_calendar
from lotsim.simulation.compiled.state import INDEX, MACHINE, MOVE, NONE, STAGE, STEP
from lotsim.simulation.flows import flows
from lotsim.simulation.line import Line, Operation
from lotsim.simulation.start import clocks
from lotsim.simulation.streams import Distribution, Purpose, distributions


@dataclass(frozen=True)
class Source:
    """Where the numbers of one stream come from, and how fast they go."""

    operation: Operation
    purpose: Purpose
    distribution: Distribution
    draws_a_year: float


@dataclass(frozen=True, eq=False)
class Layout:
    """The records of an empty, idle line."""

    steps: Any
    stages: Any
    machines: Any
    first_steps: Any
    calendar: Any
    moves: Any
    sources: tuple[Source, ...]


def _blank(count: int, dtype: Any) -> Any:
    """Records that are zero and refer to nothing."""
    records = np.zeros(count, dtype)
    for name in dtype.names:
        if dtype[name] == INDEX:
            records[name] = NONE
    return records


def _stations(line: Line) -> tuple[Any, Any]:
    """Stations and their machines, with each station's machines chained as free."""
    counts = np.array([station.machines for station in line.stations])
    stages, machines = _blank(len(counts), STAGE), np.zeros(counts.sum(), MACHINE)
    stages["first_free"] = counts.cumsum() - 1
    stages["free_operators"] = [station.operators for station in line.stations]
    machines["station"] = np.repeat(np.arange(len(counts)), counts)
    machines["place"] = np.concatenate([np.arange(count) for count in counts])
    machines["next"][1:] = np.arange(len(machines) - 1)
    machines["next"][counts.cumsum() - counts] = NONE
    return stages, machines


def _sources(line: Line, steps: Any) -> tuple[Source, ...]:
    """List the streams, and tell each step its own."""
    rates, sources = flows(line), list[Source]()
    places = [(route, k) for route in line.routes for k in range(len(route.operations))]
    for number, (route, position) in enumerate(places):
        for purpose, distribution in distributions(route, position).items():
            per_batch = purpose in (Purpose.RELEASE, Purpose.RUN_TIME, Purpose.SETUP)
            rate = (rates.batches if per_batch else rates.repairs)[number]
            steps[f"{purpose.name.lower()}_stream"][number] = len(sources)
            sources.append(Source(route.operations[position], purpose, distribution, float(rate)))
    return tuple(sources)


def layout(line: Line) -> Layout:
    stages, machines = _stations(line)
    steps = _blank(len(line.operations), STEP)
    for name in (
        "station",
        "batch_size",
        "run_time",
        "setup_time",
        "priority",
        "capacity",
        "drift_rate",
    ):
        steps[name] = [getattr(operation, name) for operation in line.operations]

    starts = np.array([0, *accumulate(len(route.operations) for route in line.routes)])
    steps["next"] = np.arange(1, len(steps) + 1)
    steps["next"][starts[1:] - 1] = NONE
    steps["period"][starts[:-1]] = [1 / route.rate for route in line.routes]
    steps["saturated"][starts[:-1]] = [route.saturated for route in line.routes]

    steps["first_clock"], steps["clock_mask"] = clocks(line).first, clocks(line).mask

    move_times = np.array([operation.move_time for operation in line.operations])
    moving = np.flatnonzero(move_times)
    moves = _blank(len(moving), MOVE)
    moves["step"], moves["time"] = moving, move_times[moving]
    steps["move"][moving] = np.arange(len(moving))

    calendar = empty_calendar(len(machines) + len(line.routes) + len(moves))
    first_steps = starts[:-1].astype(INDEX)
    return Layout(steps, stages, machines, first_steps, calendar, moves, _sources(line, steps))
