"""How disturbances travel through the shop, at each frequency, if every stage responds linearly.

Flows are in units. A covariance here is the excess over that of independent Poisson streams.
"""

from dataclasses import dataclass

import numpy as np

from lotsim.analytic.formulas.refined.spectra import Spectra
from lotsim.analytic.formulas.refined.visits import Visits
from lotsim.plant import Matrix, Vector

MOST_HELD = 2**20  # complex numbers in one array; a large shop takes its frequencies in turns


@dataclass(frozen=True, eq=False)
class Network:
    """Arrays are by visit and frequency, unless said otherwise."""

    visits: Visits
    work: Vector  # that a unit brings to its stage
    release: Matrix  # by product: the spectrum of its release
    passage: Spectra  # the transform of a unit's time from this arrival to its next
    gain: Spectra  # by stage: how fast the wait grows, for each unit of the rate of arriving work
    # The change in the flow to the next visit, for each unit of one of its stage's three signals:
    # the growth of the wait, a backlog, and the departures that leave such a backlog behind.
    outflow: Spectra  # by visit, frequency and signal
    unexplained: Matrix  # by stage: the backlogs' spectrum, for each unit of the arriving work's

    def covariances(self) -> tuple[Spectra, Spectra, Spectra]:
        """Three spectra for each visit's arrivals.

        These are their covariance with all the work that arrives at their stage; their response to
        the product's release, were there no queues to react; and their response to the departures
        from their own stage, which may come back to meet the backlog that they left.
        """
        visits, count = self.visits, self.passage.shape[1]
        carried = np.ones_like(self.passage)
        for later, before in visits.onward():
            carried[later] = carried[before] * self.passage[before]
        turn = max(MOST_HELD // (3 * len(visits) * len(visits.stages)), 1)
        parts = [self._solve(carried, slice(at, at + turn)) for at in range(0, count, turn)]
        covariance, returning = (np.hstack(part) for part in zip(*parts, strict=True))
        return covariance, carried, returning

    def _responses(self, band: slice) -> Spectra:
        """Of each visit's arrivals, by frequency, to each signal of each stage before it."""
        visits, passage, outflow = self.visits, self.passage[:, band], self.outflow[:, band]
        responses = np.empty((*passage.shape, 3, len(visits.stages)), complex)
        responses[visits.first] = 0
        for later, before in visits.onward():
            passed = responses[before]
            passed *= passage[before, :, None, None]
            passed[np.arange(len(before)), :, :, visits.stage[before]] += outflow[before]
            responses[later] = passed
        return responses.reshape(*passage.shape, -1)

    def _solve(self, carried: Spectra, band: slice) -> tuple[Spectra, Spectra]:
        """Matrices are by frequency, the stage that the work arrives at, and its cause."""
        visits, count = self.visits, len(self.visits.stages)
        responses, carried = self._responses(band), carried[:, band]
        gain, release = self.gain[:, band].T[:, None], self.release[:, band].T[:, None]
        rows = responses.reshape(len(visits), -1).view(float)
        arriving = np.array([self.work[at] @ rows[at] for at in visits.at_stage]).view(complex)
        by_signal = arriving.reshape(count, -1, 3, count).transpose(2, 1, 0, 3)
        released = np.zeros((count, len(visits.first), carried.shape[1]), complex)
        np.add.at(released, (visits.stage, visits.product), self.work[:, None] * carried)

        # Arriving work moves the waits, which move the work that arrives elsewhere.
        loops = np.linalg.inv(np.eye(count) - by_signal[0] * gain)
        of_backlog, of_leaving = loops @ by_signal[1], loops @ by_signal[2]
        of_release = loops @ released.transpose(2, 0, 1)
        with_release = of_release.conj() * release
        paired = of_backlog.conj() @ of_leaving.mT
        between = paired + paired.conj().mT + with_release @ of_release.mT

        # A stage whose work arrives evenly has fewer of the backlogs that no linear law explains.
        unexplained = self.unexplained[:, band].T[:, None]
        echo = np.eye(count) - np.abs(of_backlog) ** 2 * unexplained
        excess = np.linalg.solve(echo, between.diagonal(0, 1, 2).real[..., None]).mT
        with_noise = of_backlog.conj() * (unexplained * np.minimum(excess, 0))
        between += with_noise @ of_backlog.mT

        with_signals = np.concatenate(
            [between * gain, of_leaving.conj() + with_noise, of_backlog.conj()], axis=-1
        )
        echoes = np.zeros_like(with_signals)
        echoes[..., :count], echoes[..., 2 * count :] = of_leaving.mT * gain, np.eye(count)
        both = np.stack([with_signals, echoes], axis=-1)
        found = np.hstack(
            [responses[at].swapaxes(0, 1) @ both[:, j] for j, at in enumerate(visits.at_stage)]
        )
        own = carried * with_release[:, visits.stage, visits.product].T
        return found[..., 0].T + own, found[..., 1].T
