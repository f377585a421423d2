"""The queue at each stage's one fast machine: how it responds to work, and its mean wait."""

import numpy as np

from lotsim.analytic.formulas.refined.spectra import Grid, Spectra
from lotsim.analytic.formulas.refined.work import Work
from lotsim.plant import Integers, Vector


def _echo(load: Vector) -> Vector:
    """The work, in jobs, that `Queues.response` lets a periodic stream find where there is none.

    Its approximation of a constant time rings on after the job has ended. This is the sum of that
    tail over the earlier arrivals. It is taken off in full at no wait, and not at all at Poisson's.
    """
    ring = np.exp((-2 + 1j * np.sqrt(2)) / load)
    return np.maximum(((1 - 1j / np.sqrt(2)) * ring / (1 - ring)).real, 0)


class Queues:
    """A job is the units that come together, `units` by visit. Waits are by stage."""

    def __init__(self, work: Work, units: Vector, bunch: Integers) -> None:
        self.work, self.visits, self.bunch = work, work.visits, bunch
        total, load = work.visits.total, work.load
        rate, variance = work.visits.flow / units, work.fast_variance * units / work.sizes
        self.time = work.per_unit * units
        squares = total(rate * (self.time**2 + variance))
        self.residual = squares / (2 * load)  # of the job in hand
        self.scv = squares * total(rate) / load**2 - 1
        self.random_residual = total(rate * variance) / (2 * load)
        self._square = (1 + variance / self.time**2)[:, None]

        self._echo = load**2 / total(rate) * _echo(load)

        busy_period = 2 * self.residual / np.maximum(1 - load, 1e-6) ** 2
        gap = bunch / work.visits.flow * (1 + work.release_scv) / 2
        self.grid = Grid.spanning(self.residual.min(), max(busy_period.max(), gap.max()))

    def like_load(self, wait: Vector) -> Vector:
        """The load at which Poisson arrivals would wait as long."""
        return wait / (wait + self.residual)

    def response(self, wait: Vector) -> Spectra:
        """The transform of what a visit's extra job adds to later waits, for each unit of its work.

        It is that of the M/G/1 queue with the same mean wait. A longer wait than Poisson arrivals
        would have is put down to larger jobs, since bursts do not slow a queue's draining.
        """
        s, stage, load = self.grid.s, self.visits.stage, self.work.load
        residual = np.maximum(self.residual, wait * (1 - load) / load)[:, None]
        idle = residual / (wait[:, None] + residual)
        busy, turn = 1 - idle, s * residual
        # A busy period that starts from work x has the transform exp(−x·s·stretch).
        stretch = 2 / (idle - turn + np.sqrt(idle**2 + turn * (2 + 2 * busy + turn)))
        in_queue = busy * residual * stretch / (idle + turn * stretch)
        time, square = self.time[:, None], self._square
        u = (s * stretch)[stage] * time
        in_service = time * square * (3 + u) / (6 + square * u * (4 + u))
        return in_queue[stage] + (idle * stretch**2)[stage] * in_service

    def job_over_residual(self) -> Spectra:
        """The transform of a job's time over that of the stage's residual time.

        Here and in `response`, a job's transform is the Padé approximant of the gamma law's.
        """
        u, square = self.grid.s * self.time[:, None], self._square
        below = 6 + square * u * (4 + u)
        residual = self.visits.total(self.work.share[:, None] * (6 + square * u) / below)
        return (6 + (4 * square - 6) * u) / below / residual[self.visits.stage]

    def settle(self, wait: Vector, response: Spectra, excess: Spectra) -> Vector:
        """One secant step towards (1 − ρ)·ρ·W = ρ²·r + ∫ response × excess.

        `excess` is the covariance of each visit's arriving work with all the stage's.
        """
        # A wide secant, since the slope changes abruptly at the Poisson wait.
        load, nudge = self.work.load, (wait + self.residual) / 10
        here, beyond = (
            self.visits.total(self.grid.integral(kernel * excess))
            - self._echo * np.maximum(1 - self.like_load(at) / load, 0)
            for at, kernel in ((wait, response), (wait + nudge, self.response(wait + nudge)))
        )
        gap = load**2 * self.residual + here - (1 - load) * load * wait
        slope = (1 - load) * load + np.maximum(here - beyond, 0) / nudge
        return np.maximum(wait + gap / slope, 0)

    def ceiling(self, delay_variance: Vector) -> Vector:
        """The heavy-traffic wait from randomness, plus that of periodic streams at full load.

        It binds only where there is little randomness, and is zero for one undisturbed stream.
        """
        work, visits, load = self.work, self.visits, self.work.load
        released = work.release_scv * visits.flow * work.sizes[visits.first][visits.product]
        all_visits = np.bincount(visits.pair, work.per_unit)[visits.pair]
        noise = visits.total(work.rate * work.fast_variance + released * work.per_unit * all_visits)
        time, shift = work.per_unit * self.bunch, np.sqrt(delay_variance) * visits.flow
        squares = visits.total(time**2 * (1 + 6 * shift / self.bunch))
        swing = np.sqrt(squares + 6 * visits.total(work.per_unit * shift) ** 2)
        periodic = np.sqrt(np.pi / 8) * np.maximum(swing - visits.total(work.share * time), 0)
        return noise / (2 * load * (1 - load)) + periodic

    def ranking(self, wait: Vector) -> Vector:
        """Each visit's wait over the mean, from Cobham's formula for priorities."""
        above, down_to = self.work.ahead
        load = self.like_load(wait).clip(max=1 - 1e-12)[self.visits.stage]
        factor = 1 / ((1 - load * above) * (1 - load * down_to))
        return factor / self.visits.total(self.work.share * factor)[self.visits.stage]
