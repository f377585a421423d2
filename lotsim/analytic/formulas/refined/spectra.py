"""Variability by time scale: a grid of frequencies, and the transforms of times and of streams."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotsim.plant import Matrix, Vector

Spectra = NDArray[Any]  # complex; the last axis is the frequency, unless said otherwise

RATIO = 1.8  # between neighbouring frequencies
CELLS = 6  # into which that gap is cut, to average sharp peaks


@dataclass(frozen=True, eq=False)
class Grid:
    """Angular frequencies in a geometric series, and weights for ∫ dω/2π over the whole line."""

    omega: Vector
    weights: Vector

    @classmethod
    def spanning(cls, shortest: float, longest: float) -> "Grid":
        """What is integrated is flat below it, and falls as 1/ω² above it."""
        low, high = 0.1 / longest, 8 / shortest
        gaps, part = divmod(np.log(high / low) / np.log(RATIO), 1)
        omega = low * RATIO ** np.arange(gaps + 2)
        weights, tail = omega * np.log(RATIO) / np.pi, 1 / (1 - 1 / RATIO)
        # The last frequency fades in, so that no result jumps when the grid grows.
        weights[[0, -2, -1]] *= tail, part + (1 - part) * tail, part * tail
        return cls(omega, weights)

    @cached_property
    def s(self) -> Spectra:
        """The argument of a Laplace transform."""
        return 1j * self.omega

    def integral(self, values: Spectra) -> Vector:
        return values.real @ self.weights


def _log_gamma_transform(scaled: Matrix, scv: Matrix) -> Spectra:
    """log E[exp(−iωT)] for a gamma time, given ω times its mean."""
    scv = np.maximum(scv, 1e-12)
    turn = scaled * scv
    return -(np.log1p(turn**2) / 2 + 1j * np.arctan(turn)) / scv


def delay(grid: Grid, mean: Vector, variance: Vector) -> Spectra:
    """The transform of a gamma time."""
    return np.exp(_log_gamma_transform(mean[:, None] * grid.omega, (variance / mean**2)[:, None]))


def renewal_excess(grid: Grid, rate: Vector, scv: Vector) -> Matrix:
    """A renewal stream's spectrum over a Poisson stream's, less 1.

    With ψ the transform of a gap, that is 2·Re ψ/(1 − ψ). Steady release makes it a comb, so it is
    averaged around each frequency by way of its integral over log ψ, which is −log(1 − ψ).
    """
    count = len(grid.omega)
    places = np.arange(-CELLS, count * CELLS + 1) / CELLS
    scaled = grid.omega[0] * RATIO**places / rate[:, None]
    steady = np.clip(scv, 1e-5, 1)[:, None]
    logs = _log_gamma_transform(scaled, steady)
    cells = -2 * (np.diff(np.log(-np.expm1(logs))) / np.diff(logs)).real
    cells = np.where(scaled[:, 1:] < 0.01, scv[:, None] - 1, cells)
    near = np.maximum(1 - np.abs((places[1:, None] - 0.5 / CELLS) - np.arange(count)), 0)
    # Above a cv of 1 the gaps are a balanced pair of exponentials.
    bursts = (scv[:, None] - 1) / (1 + (grid.omega * ((scv + 1) / (2 * rate))[:, None]) ** 2)
    return np.where(scv[:, None] >= 1, bursts, cells @ near / CELLS)
