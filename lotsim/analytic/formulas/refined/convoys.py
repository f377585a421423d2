"""Short batches that stay behind a long one from machine to machine, like cars behind a lorry."""

import numpy as np

from lotsim.analytic.formulas.refined.work import Work
from lotsim.analytic.formulas.stages import share_of
from lotsim.plant import Vector


def convoy_wait(work: Work) -> Vector:
    """By visit, a least wait. Spectra miss it, since they let each batch go its own way.

    Of the batches that pass from one single machine to the same next one, a short one may have
    caught up with a long one. It then arrives its own time after it, and waits for the difference.
    """
    visits, time = work.visits, work.time
    before, stage = visits.before, visits.stage
    single = visits.machines[stage] == 1
    in_file = (
        single & single[before] & (stage != stage[before]) & (work.sizes == work.sizes[before])
    )
    link = np.unique(stage[before] * len(visits.stages) + stage, return_inverse=True)[1]

    def on_link(values: Vector) -> Vector:
        return np.bincount(link, values * in_file)[link] * in_file

    # A batch gathers a convoy in proportion to the square of its time.
    leading = work.rate * time[before] ** 2
    here, there = (share_of(on_link(leading * t), on_link(leading)) for t in (time, time[before]))
    joining = on_link(work.rate * time[before]) * np.maximum(1 - share_of(time[before], there), 0)
    staying, caught = on_link(work.share[before]), np.zeros(len(visits))
    for later, earlier in visits.onward():
        caught[later] = np.minimum(caught[earlier] * staying[later] + joining[later], 1)
    return caught * np.maximum(here - time[before], 0)
