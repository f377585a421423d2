"""The waits at one stage: of stopped machines for an operator, and of batches for a machine.

The last axis of each array is the product. Any axes before it hold alternative policies.
"""

from dataclasses import dataclass

import numpy as np

from lotsim.analytic.formulas.refined.occupancy import (
    TINY,
    RepairQueue,
    busy_machines,
    expectation,
    repair_queue,
)
from lotsim.analytic.formulas.refined.streams import Stream
from lotsim.plant import Matrix, Vector

# Waiting for operators keeps machines busy, which adds to the waiting. This settles quickly.
ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Work:
    """What the products ask of a stage."""

    machines: int
    operators: int
    priority: Vector
    stream: Stream
    productive_time: Matrix  # of a batch: set-up and running
    drifts: Matrix  # in a batch
    repair_time: Vector
    repair_cv: Vector

    @property
    def residual_repair(self) -> Vector:
        """The mean time left of a repair that is under way."""
        return self.repair_time * (1 + self.repair_cv**2) / 2

    def holding(self, wait: Matrix, wait_squared: Matrix) -> tuple[Matrix, Matrix]:
        """Mean and variance of a batch's time on a machine: a Poisson number of stops."""
        stop_squared = 2 * self.repair_time * (self.residual_repair + wait) + wait_squared
        mean = self.productive_time + self.drifts * (self.repair_time + wait)
        return mean, self.drifts * stop_squared


@dataclass(frozen=True, eq=False)
class Waits:
    """A stage's mean waits, and the variability that it passes on."""

    load: Matrix  # work as a share of what the stage can do when all its machines are busy
    for_operator: Matrix
    holding_time: Matrix
    for_machine: Matrix  # behind other deliveries
    behind_mates: Matrix  # behind batches that became ready at the same instant
    place_waits: Matrix  # see `wait_behind_mates`
    own_variance: Matrix
    shared_variance: Matrix


def total(values: Matrix) -> Matrix:
    """The sum over products."""
    return values.sum(axis=-1, keepdims=True)


def _as_seen(busy: Matrix, own: Matrix, weight: Matrix | float = 1.0) -> Matrix:
    """A weighted sum over the busy machines that a batch meets: others', and `own` of its kind."""
    return np.maximum(total(busy * weight) - (busy - own) * weight, TINY)


def solve(work: Work) -> Waits:
    productive = total(work.stream.rate * work.productive_time)
    repairing = work.stream.rate * work.drifts * work.repair_time
    repairs = repair_queue(total(repairing) / productive, work.machines, work.operators)
    load = productive / repairs.running[..., -1]

    wait = wait_squared = np.zeros_like(repairing)
    for _ in range(ROUNDS if work.operators < work.machines else 0):
        wait, wait_squared = _operator_wait(work, repairs, *work.holding(wait, wait_squared))
    holding, variance = work.holding(wait, wait_squared)

    # In heavy traffic, random stops make a batch wait this long, divided by 1 − load.
    residual = total(repairing * work.residual_repair) / np.maximum(total(repairing), TINY)
    noise = repairs.output_variance * residual / (2 * repairs.running[..., -1] ** 2)
    return _machine_waits(work, load, wait, holding, variance, noise)


def _operator_wait(
    work: Work, repairs: RepairQueue, holding: Matrix, variance: Matrix
) -> tuple[Matrix, Matrix]:
    """Mean and mean square of the wait: the finite-source queue, mixed over the busy machines."""
    stream = work.stream
    busy = stream.rate * holding
    own = stream.overlap(holding, variance) + stream.mates_overlap(holding, variance)
    machines = busy_machines(total(busy), total(busy * (1 + own - busy)), work.machines)
    # A drift strikes one of the running machines, and finds the others as if it were not there.
    struck = (machines * repairs.running)[..., 1:]
    struck /= struck.sum(axis=-1, keepdims=True)

    # Products share that wait by the repair work that each finds under way.
    in_repair = work.drifts * work.repair_time / holding
    drifts = stream.rate * work.drifts
    usual = total(drifts * _as_seen(busy, own, in_repair)) + TINY
    found = _as_seen(busy, own, in_repair * work.residual_repair)
    scale, residual = found * total(drifts) / usual, total(drifts * found) / usual
    return (
        scale * expectation(struck, repairs.wait[..., :-1]),
        scale * residual * expectation(struck, repairs.wait_squared[..., :-1]),
    )


def _machine_waits(
    work: Work, load: Matrix, for_operator: Matrix, holding: Matrix, variance: Matrix, noise: Matrix
) -> Waits:
    stream, machines, usable = work.stream, work.machines, np.minimum(load, 1 - 1e-6)
    busy = stream.rate * holding
    own = stream.overlap(holding, variance)
    spread = np.maximum(busy * (1 + own + stream.mates - busy), 0)
    seen = _as_seen(busy, own)
    seen_spread = total(spread) - spread + own * np.minimum(spread / busy, 1)
    found = busy_machines(seen * usable * machines / total(busy), seen_spread, machines)
    all_busy, holding_seen = found[..., -1], _as_seen(busy, own, holding) / seen

    place_waits = _place_waits(found, np.minimum(holding_seen / holding, 1))
    behind_mates = holding * wait_behind_mates(stream.split, place_waits)
    queued_mates = _as_seen(busy, np.minimum(own, busy), behind_mates) / seen

    shares, periodic = busy / total(busy), _periodic_load(stream, holding, usable)
    above, down_to = _ahead_of(work.priority, shares)

    def cobham(effective_load: Matrix) -> Matrix:
        return 1 / ((1 - effective_load * above) * (1 - effective_load * down_to))

    from_arrivals = (holding_seen / (machines + 1) + queued_mates) * cobham(periodic)
    from_stops = noise * cobham(usable)
    return Waits(
        load=load,
        for_operator=for_operator,
        holding_time=holding,
        for_machine=all_busy * (from_arrivals + from_stops),
        behind_mates=behind_mates / (1 - periodic * above),
        place_waits=place_waits,
        own_variance=variance + behind_mates**2 / 3,  # places in a bunch are uniform
        shared_variance=all_busy * (2 - all_busy) * from_stops**2,  # exponential, if it waits
    )


def _ahead_of(priority: Vector, shares: Matrix) -> tuple[Matrix, Matrix]:
    """For each product, the share of work with a higher priority, and with at least its own."""
    order = np.argsort(-priority, kind="stable")
    ranked = -priority[order]
    sums = np.concatenate([np.zeros_like(shares[..., :1]), shares[..., order].cumsum(-1)], axis=-1)
    above, down_to = (np.searchsorted(ranked, -priority, side) for side in ("left", "right"))
    return sums[..., above], sums[..., down_to]


def _periodic_load(stream: Stream, holding: Matrix, load: Matrix) -> Matrix:
    """The load at which Poisson arrivals would build up a queue as these periodic ones do.

    Poisson arrivals multiply the first wait by A = 1/(1 − ρ). Among n periodic streams, each
    batch in a queue removes its stream from those that can join, and A = 1/(1 − ρ + ρ(1 + A)/n).
    """
    busy = stream.rate * holding
    typical = total(busy * holding) / total(busy)
    streams = total(holding**2 * stream.count_variance) / (typical**2 / 6)
    each = load / streams
    slope = 1 - load + each
    growth = 2 / (slope + np.sqrt(slope**2 + 4 * each))
    return 1 - 1 / np.maximum(growth, 1)


def _place_waits(found: Matrix, holding_ratio: Matrix) -> Matrix:
    """For each of the first S batches of a delivery, its wait beyond the first's, in holding times.

    Those that find no free machine take the n busy ones in turn, which free up 1/(n + 1) apart.
    """
    machines = found.shape[-1] - 1
    busy, place = np.ogrid[: machines + 1, :machines]
    turn = np.maximum(place - (machines - busy) + 1, 0) - (busy == machines)
    return holding_ratio[..., None] * np.einsum("...n,np->...p", found, turn / (busy + 1))


def wait_behind_mates(split: Matrix, place_waits: Matrix) -> Matrix:
    """The mean wait, in holding times, when `split` batches become ready at once.

    They go through the S machines in rounds of one holding time, each round in the same order.
    """
    machines = place_waits.shape[-1]
    rounds, rest = np.divmod(split, machines)
    in_rounds = machines * rounds * (rounds - 1) / 2 + rounds * rest
    per_place = rounds[..., None] + np.clip(rest[..., None] - np.arange(machines), 0, 1)
    return (in_rounds + expectation(per_place, place_waits)) / split
