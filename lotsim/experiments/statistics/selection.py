"""Picking the cheapest of several simulated systems.

S.-H. Kim and B. L. Nelson, "A fully sequential procedure for indifference-zone selection in
simulation", ACM Transactions on Modeling and Computer Simulation 11 (2001).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FIRST_STAGE = 15

# Takes systems and replication numbers; gives a row of costs for each system.
Sampler = Callable[[Sequence[int], range], NDArray[np.float64]]


@dataclass(frozen=True)
class Choice:
    ranking: list[int]  # the winner first, then the others by how long they lasted
    replications: int  # of all systems together
    complete: bool  # False if the cap ended it with several systems left


def select_cheapest(
    sample: Sampler, systems: int, indifference: float, confidence: float, most_rounds: int
) -> Choice:
    """Procedure KN, which allows common random numbers.

    With this confidence it picks the cheapest system whenever that is cheaper than the next by
    `indifference` or more. A system drops out once its summed costs exceed another's by more than
    an allowance that shrinks with every replication.
    """
    if systems == 1:
        return Choice([0], 0, True)
    alive, dropped = np.arange(systems), list[int]()
    ahead = sample(alive.tolist(), range(FIRST_STAGE))
    eta = ((2 * (1 - confidence) / (systems - 1)) ** (-2 / (FIRST_STAGE - 1)) - 1) / 2
    variances = np.var(ahead[:, None] - ahead[None, :], axis=2, ddof=1)
    allowance = eta * (FIRST_STAGE - 1) * variances / indifference

    sums, rounds, used, ahead = ahead.sum(axis=1), FIRST_STAGE, ahead.size, ahead[:, :0]
    while True:
        slack = np.maximum(allowance[np.ix_(alive, alive)] - rounds * indifference / 2, 0)
        stays = np.all(sums[:, None] <= sums[None, :] + slack, axis=1)
        dropped = alive[~stays][np.argsort(sums[~stays])].tolist() + dropped
        alive, sums, ahead = alive[stays], sums[stays], ahead[stays]
        decided = not slack[np.ix_(stays, stays)].any()  # one system is left, or exact ties
        if decided or rounds >= most_rounds:
            ranking = alive[np.argsort(sums, kind="stable")].tolist() + dropped
            return Choice(ranking, used, decided)
        if not ahead.size:  # sampled in blocks to keep workers busy, but judged one by one
            ahead = sample(alive.tolist(), range(rounds, min(rounds + rounds // 2, most_rounds)))
            used += ahead.size
        sums, rounds, ahead = sums + ahead[:, 0], rounds + 1, ahead[:, 1:]
