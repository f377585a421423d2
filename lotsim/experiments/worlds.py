"""Eight worlds from the formula to the factory, each a description for the same simulator."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lotsim.analytic.formulas import paper
from lotsim.errors import InputError, Overloaded
from lotsim.limits import MAX_MACHINES
from lotsim.plant import Integers, Matrix, Plant, Policy, smallest_buffer
from lotsim.simulation import Line, Operation, Route, Station
from lotsim.simulation.flows import holding_time
from lotsim.simulation.line import Release

# Each world is the one before it without the assumption named here.
ASSUMPTIONS = {
    "paper": "",
    "machine-stops": "a stopped machine goes on drifting",
    "demand-flow": "a buffer is fed at the capacity of the stage before it",
    "real-times": "batch times are exponential, with no time for set-ups",
    "shared-machines": "each product has its own slice of a stage's machines",
    "shared-operators": "every machine has its own operator",
    "connected-line": "stages are independent, with no batch forming or blocking",
    "factory": "batches are released at random",
}
WORLDS = tuple(ASSUMPTIONS)


@dataclass(frozen=True, eq=False)
class Experiment:
    """A policy in a world: the line to simulate, and where the plant's cells are in it."""

    plant: Plant
    policy: Policy
    world: str
    line: Line
    stage_of: tuple[int, ...]  # by station
    machine_of: Integers  # by product and stage: the operation that makes the batches
    buffer_of: Integers  # the operation whose buffer stands for the one before the stage
    # The units for which a batch in that buffer is billed. It differs from the batch size where
    # the world feeds the buffer at capacity, because waits are priced at the flow of demand.
    units_per_batch: Matrix
    clock_speed: Matrix  # years of that buffer that pass in one simulated year

    @property
    def has_stages(self) -> bool:
        """Whether the stations are the plant's stages rather than isolated queues."""
        return _reached(self.world, "shared-machines")


def check_world(world: str) -> None:
    if world not in WORLDS:
        raise InputError(f"There is no world {world!r}. Choose from {', '.join(WORLDS)}.")


def build(plant: Plant, policy: Policy, world: str) -> Experiment:
    """Describe a policy in a world. Raises Overloaded if the world can have no steady state."""
    check_world(world)
    operations = _operations(plant, policy, world)
    if _reached(world, "shared-machines"):
        return _with_stages(plant, policy, world, operations)
    return _with_isolated_queues(plant, policy, world, operations)


def _reached(world: str, change: str) -> bool:
    return WORLDS.index(world) >= WORLDS.index(change)


def _operations(plant: Plant, policy: Policy, world: str) -> list[list[Operation]]:
    """What each product does at each stage."""
    drift_rates = paper.drift_rates(plant, policy)
    real_times, connected = _reached(world, "real-times"), _reached(world, "connected-line")
    if connected:
        _check_buffers(plant, policy)

    def operation(i: int, j: int) -> Operation:
        return Operation(
            station=j,
            stream=(i, j, 0),
            run_time=float(policy.batch_size[i, j] * plant.unit_time[i, j]),
            batch_size=int(policy.batch_size[i, j]),
            priority=float(plant.share[i, j]) if plant.dispatch[j] == "priority" else 0.0,
            setup_time=float(plant.setup_time[i, j]) if real_times else 0.0,
            drift_rate=float(drift_rates[i, j]),
            repair_rate=float(plant.repair_rate[i, j]),
            repair_cv=float(plant.repair_cv[i, j]) if real_times else 1.0,
            drifts_when_stopped=world == "paper",
            capacity=float(plant.buffer_capacity[i, j]) if connected and j else math.inf,
        )

    products, stages = plant.shape
    return [[operation(i, j) for j in range(stages)] for i in range(products)]


def _check_buffers(plant: Plant, policy: Policy) -> None:
    needed = smallest_buffer(policy.batch_size[:, :-1], policy.batch_size[:, 1:])
    for i, j in np.argwhere(needed > plant.buffer_capacity[:, 1:]):
        raise InputError(
            f"buffer_capacity of {plant.place(i, j + 1)} is {plant.buffer_capacity[i, j + 1]:g}, "
            f"which can deadlock these batch sizes. They need {needed[i, j]}."
        )


def _with_stages(
    plant: Plant, policy: Policy, world: str, operations: list[list[Operation]]
) -> Experiment:
    """Whole machines that all products share, either stage by stage or joined into a line."""
    operators = plant.operators if _reached(world, "shared-operators") else plant.machines
    stations = map(Station, plant.stages, plant.machines.tolist(), operators.tolist())
    release: Release = "periodic" if world == "factory" else "poisson"
    routes = []
    for demand, row in zip(plant.demand.tolist(), operations, strict=True):
        legs = [tuple(row)] if _reached(world, "connected-line") else [(op,) for op in row]
        routes += [Route(leg, release, demand / leg[0].batch_size) for leg in legs]
    cells = np.arange(policy.batch_size.size).reshape(plant.shape)
    line, stage_of = Line(tuple(stations), tuple(routes)), tuple(range(len(plant.stages)))
    units, speeds = policy.batch_size.astype(float), np.ones(plant.shape)
    return Experiment(plant, policy, world, line, stage_of, cells, cells, units, speeds)


def _with_isolated_queues(
    plant: Plant, policy: Policy, world: str, operations: list[list[Operation]]
) -> Experiment:
    """For each product and stage, machines with their own operators, and a one-server buffer."""
    stations: list[Station] = []
    routes: list[Route] = []
    stage_of: list[int] = []

    def add(station: Station, operation: Operation, release: Release, rate: float) -> int:
        stage_of.append(operation.station)
        routes.append(Route((replace(operation, station=len(stations)),), release, float(rate)))
        stations.append(station)
        return len(stations) - 1

    machine_of, buffer_of = np.zeros((2, *plant.shape), dtype=np.int64)
    allotted = plant.share * plant.machines
    flow = plant.demand[:, None] / policy.batch_size
    times = np.array([[holding_time(operation) for operation in row] for row in operations])
    for i, j in np.argwhere(np.isinf(times)):
        cause = f"drifts of {plant.products[i]} strike faster than they are repaired"
        raise Overloaded(plant.stages[j], cause)
    fed_at = flow.copy()
    if not _reached(world, "demand-flow"):
        fed_at[:, 1:] = paper.batch_rate(allotted, times)[:, :-1]
    speeds = _clock_speeds(fed_at, fed_at * times / allotted, flow)

    for i, j in np.ndindex(plant.shape):
        # Only the time on the machine is measured here, so there are machines to spare.
        ample = min(math.ceil(2 * flow[i, j] * times[i, j]) + 1, 3 * MAX_MACHINES)
        machines = Station(f"the machines for {plant.products[i]}", ample, ample)
        machine_of[i, j] = buffer_of[i, j] = add(machines, operations[i][j], "periodic", flow[i, j])
        if j > 0:
            server = _buffer_server(operations[i][j], float(allotted[i, j] * speeds[i, j]), world)
            share = Station(f"the share of {plant.products[i]}")
            buffer_of[i, j] = add(share, server, "poisson", fed_at[i, j] * speeds[i, j])

    line, units = Line(tuple(stations), tuple(routes)), plant.demand[:, None] / fed_at
    return Experiment(
        plant, policy, world, line, tuple(stage_of), machine_of, buffer_of, units, speeds
    )


def _clock_speeds(arrival_rates: Matrix, loads: Matrix, flow: Matrix) -> Matrix:
    """How fast to run each isolated buffer, so that all forget their state in about the same time.

    The mean length of a queue does not depend on its unit of time. At their own speeds, the fast
    queues would use up the events long before the slow or busy ones had been seen enough.
    """
    memory = 1 / np.maximum(1 - loads[:, 1:], 0.01) ** 2  # in arrivals
    speeds = np.ones_like(flow)
    speeds[:, 1:] = 3 * flow[:, 1:].sum() * memory / memory.sum() / arrival_rates[:, 1:]
    return speeds


def _buffer_server(operation: Operation, allotted: float, world: str) -> Operation:
    """A product's share of a stage, as one server that works x·S times as fast as a machine."""
    stream = (*operation.stream[:2], 1)
    if not _reached(world, "real-times"):
        mean = holding_time(operation) / allotted
        return Operation(operation.station, stream, run_time=mean, exponential=True)
    return replace(
        operation,
        stream=stream,
        run_time=operation.run_time / allotted,
        setup_time=operation.setup_time / allotted,
        drift_rate=operation.drift_rate * allotted,
        repair_rate=operation.repair_rate * allotted,
    )
