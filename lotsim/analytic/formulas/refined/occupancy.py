"""How many of a stage's machines are busy, and how many of those are stopped.

The last axis of each distribution counts machines, from 0 to all of them.
"""

from dataclasses import dataclass

import numpy as np

from lotsim.plant import Matrix

TINY = 1e-150


def _from_ratios(ratios: Matrix) -> Matrix:
    """The distribution in which each probability is the one before it times its ratio."""
    logs = np.zeros((*ratios.shape[:-1], ratios.shape[-1] + 1))
    np.cumsum(np.log(np.maximum(ratios, TINY)), axis=-1, out=logs[..., 1:])
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def expectation(distribution: Matrix, values: Matrix) -> Matrix:
    return (distribution * values).sum(axis=-1)


def busy_machines(mean: Matrix, variance: Matrix, machines: int) -> Matrix:
    """The number of busy machines, from its mean and the variance that it would have with no limit.

    Below the limit it has the binomial, Poisson or negative binomial shape that those two imply.
    The chance that all are busy then follows from the mean; for Poisson traffic it is Erlang's C.
    """
    mean = np.clip(mean, 1e-12, machines * (1 - 1e-9))
    peakedness = np.maximum(variance / mean, 1e-3)[..., None]
    counts = np.arange(machines, dtype=float)
    below = _from_ratios(
        (mean[..., None] + (peakedness - 1) * counts[:-1]) / (peakedness * counts[1:])
    )
    mean_below = expectation(below, counts)
    all_busy = np.clip((mean - mean_below) / (machines - mean_below), 0, 1)[..., None]
    return np.concatenate([below * (1 - all_busy), all_busy], axis=-1)


@dataclass(frozen=True, eq=False)
class RepairQueue:
    """The finite-source queue for a stage's operators, by the number of busy machines.

    Times are in units of the mean repair time.
    """

    running: Matrix  # the mean number of machines that are not stopped
    wait: Matrix  # for an operator, of a further machine that stops now
    wait_squared: Matrix
    # The variance of the work done in a unit of time, in the long run, when all machines are busy.
    output_variance: Matrix


def repair_queue(drift_ratio: Matrix, machines: int, operators: int) -> RepairQueue:
    """Solve the birth-and-death chain of stopped machines, given α/β."""
    counts = np.arange(machines + 1, dtype=float)
    stopping = (counts[:, None] - counts[:-1]) * drift_ratio[..., None, None]
    stopped = _from_ratios(stopping / np.minimum(counts[1:], operators))
    running = counts - expectation(stopped, counts)
    ahead = np.maximum(counts - operators + 1, 0)

    # Whitt's formula (1992) for the asymptotic variance of a birth-and-death process.
    saturated, rises = stopped[..., -1, :], stopping[..., -1, :]
    surplus = np.cumsum(saturated * (machines - counts - running[..., -1:]), axis=-1)[..., :-1]
    flow = saturated[..., :-1] * rises
    terms = np.where(flow > 1e-14, surplus**2 / np.maximum(flow, 1e-14), 0)
    return RepairQueue(
        running=running,
        wait=expectation(stopped, ahead) / operators,
        wait_squared=expectation(stopped, ahead * (ahead + 1)) / operators**2,
        output_variance=2 * terms.sum(axis=-1),
    )
