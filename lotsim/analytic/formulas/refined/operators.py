"""The time that stopped machines lose in waiting for an operator, and the variance that it adds."""

from dataclasses import dataclass

import numpy as np

from lotsim.analytic.formulas.refined.occupancy import from_ratios
from lotsim.analytic.formulas.refined.visits import Visits
from lotsim.analytic.formulas.stages import share_of
from lotsim.analytic.shop import Shop
from lotsim.plant import Integers, Matrix, Vector

# Smooth functions are worked out at so many points and interpolated, to keep large shops quick.
MACHINE_COUNTS = 33
REPAIR_LENGTHS = 8


@dataclass(frozen=True, eq=False)
class Stalls:
    """Waits for an operator while all of a stage's machines are busy, as they are in a queue."""

    time: Vector  # by visit, for each batch
    noise: Vector  # by visit: the factor by which they raise the variance that its stops cause
    # By stage and number of other busy machines, the wait as a share of that with all busy.
    relief: Matrix

    def mean_time(self, visits: Visits, busy: Matrix) -> Vector:
        """For each batch, given the distribution of the number of busy machines."""
        struck = busy[:, 1:] * np.arange(1, busy.shape[1])
        return self.time * share_of((struck * self.relief).sum(1), struck.sum(1))[visits.stage]


def stopped_machines(ratio: Vector, busy: Integers, operators: Integers, most: int) -> Matrix:
    """The finite-source queue, by stage, number of busy machines and number stopped."""
    counts = np.arange(most + 1.0)
    stopping = (busy[..., None] - counts[:-1]) * ratio[:, None, None]
    return from_ratios(stopping / np.minimum(counts[1:], operators[:, None, None]))


def output_noise(ratio: Vector, machines: Integers, operators: Integers) -> Vector:
    """How much sharing operators raises the variance of the time that busy machines need for a job.

    That of their output is the asymptotic variance of a birth-and-death process.
    """
    counts = np.arange(machines.max() + 1.0)
    chances = stopped_machines(ratio, machines[:, None], operators, machines.max())[:, 0]
    running = machines[:, None] - counts
    mean = (chances * running).sum(axis=1)
    surplus = np.cumsum(chances * (running - mean[:, None]), axis=1)
    rises = chances * running * ratio[:, None]
    variance = 2 * share_of(surplus**2, rises * (rises > 1e-14 * ratio[:, None])).sum(axis=1)
    return share_of(variance * machines**2, 2 * ratio * mean**3)


def stalls(shop: Shop, visits: Visits) -> Stalls:
    """The finite-source queue at each stage's mean α/β, corrected for repairs that differ."""
    steps, at, stage = shop.plant.steps, visits.steps, visits.stage
    machines, operators, most = visits.machines, visits.operators, int(visits.machines.max())
    rate, productive = shop.rate[at], (steps.setup_time + shop.run_time)[at]
    working, repairing = visits.total(rate * productive), rate * shop.repair_time[at]
    ratio = share_of(visits.total(repairing), working)
    shared = (operators < machines) & (ratio > 0)
    relief = np.zeros((len(machines), most))
    if not shared.any():
        return Stalls(np.zeros(len(at)), np.ones(len(at)), relief)

    # By the arrival theorem, a drift finds the queue that the other machines would form alone.
    places = np.linspace(0, 1, min(most, MACHINE_COUNTS))
    others = np.round(places * (machines[:, None] - 1)).astype(np.int64)
    found, counts = stopped_machines(ratio, others, operators, most), np.arange(most + 1.0)
    ahead = np.maximum(counts - operators[:, None] + 1, 0)
    waits = (found @ ahead[..., None])[..., 0] / operators[:, None] * shared[:, None]
    for j in np.flatnonzero(waits[:, -1]).tolist():
        relief[j] = np.interp(counts[:-1], others[j], waits[j] / waits[j, -1])

    # The mix of repairs matters most to a lone operator with time to spare.
    usual = ratio / (1 + ratio)
    attended = (found[:, -1] * np.minimum(counts / operators[:, None], 1)).sum(axis=1)
    must_wait = share_of((found[:, -1] * (ahead > 0)).sum(axis=1), attended)
    weight = np.clip((1 - attended) / (1 - usual), 0, 1) * must_wait / operators * shared
    caught, victims = _catches(shop, visits, productive, repairing)
    mix = share_of(visits.mean(caught, repairing), usual)
    lost = visits.total(repairing) * waits[:, -1] * (1 + weight * (mix - 1))
    least = visits.total(repairing) * (machines / operators - 1) - working  # with no operator idle
    spread = _loss_squared(caught, machines[stage]) / _loss_squared(usual, machines)[stage]
    noise = np.where(shared, output_noise(ratio, machines, operators), 1)[stage]
    return Stalls(
        time=np.maximum(lost, least)[stage] * victims / rate,
        noise=noise * (1 + weight[stage] * (spread - 1)),
        relief=relief,
    )


def _catches(
    shop: Shop, visits: Visits, productive: Vector, repairing: Vector
) -> tuple[Vector, Vector]:
    """The chance that another busy machine stops during each visit's repair, and who is caught.

    That machine's batch may end first, half a batch away, and hand the risk to the next one.
    """
    steps, at, stage = shop.plant.steps, visits.steps, visits.stage
    rate = shop.rate[at]
    drifting = share_of((shop.drift_rate * shop.run_time)[at], productive)[:, None]
    residual = np.log((1 + steps.repair_cv[at] ** 2) / (2 * steps.repair_rate[at]))
    residual = np.where(repairing > 0, residual, visits.mean(residual, repairing)[stage])
    low = np.minimum.reduceat(residual, visits.starts)[stage]
    stride = (np.maximum.reduceat(residual, visits.starts)[stage] - low) / (REPAIR_LENGTHS - 1)
    nodes = np.arange(REPAIR_LENGTHS)
    near = np.maximum(1 - np.abs(share_of(residual - low, stride)[:, None] - nodes), 0)
    mending = np.exp(-low[:, None] - stride[:, None] * nodes)

    ending = share_of(2 * np.ones(len(at)), productive)[:, None]
    stops, ends = (event / (drifting + ending + mending) for event in (drifting, ending))
    is_next, is_on = (visits.shares(x)[:, None] for x in (rate, rate * productive))
    afresh = visits.total(is_next * stops) / (1 - visits.total(is_next * ends))
    chance = np.clip(visits.total(is_on * (stops + ends * afresh[stage])), 1e-300, 1 - 1e-12)
    odds = np.exp((near * np.log(chance / (1 - chance))[stage]).sum(axis=1))
    met = visits.total(near * repairing[:, None])[stage]
    victims = (met * is_on * drifting / (drifting + mending)).sum(axis=1)
    return odds / (1 + odds), visits.shares(victims)


def _loss_squared(caught: Vector, machines: Integers) -> Vector:
    """The mean square of all the machine time lost in a repair, over that of the repair alone."""
    pairs = (machines - 2) * caught * (3 - caught) / (1 + caught)
    return 1 + (machines - 1) * caught * (4 - caught + pairs)
