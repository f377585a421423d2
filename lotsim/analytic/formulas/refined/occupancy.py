"""How many of a stage's machines are busy. The last axis counts machines, from 0."""

from dataclasses import dataclass

import numpy as np

from lotsim.plant import Integers, Matrix, Vector

TINY = 1e-150


def from_ratios(ratios: Matrix) -> Matrix:
    """The distribution in which each probability is the one before it times its ratio."""
    logs = np.zeros((*ratios.shape[:-1], ratios.shape[-1] + 1))
    np.cumsum(np.log(np.maximum(ratios, TINY)), axis=-1, out=logs[..., 1:])
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Machines:
    """By stage."""

    count: Integers
    speed: Matrix  # n busy machines do the work of so many that never wait for an operator

    def busy(self, offered: Vector, peakedness: Vector | float = 1.0) -> Matrix:
        """The distribution of the number busy.

        With no limit and no waits its mean would be `offered`, and its variance `peakedness` times
        that. Below the limit it has the binomial, Poisson or negative binomial shape that those
        imply. All the work gets done, which fixes the chance that all are busy. For Poisson traffic
        that is Erlang's C.
        """
        speed, top = self.speed, self.at_full(self.speed)
        offered = np.minimum(np.maximum(offered, 1e-12), top)
        peaks, counts = np.reshape(peakedness, (-1, 1)), np.arange(speed.shape[1])
        arrivals = (offered[:, None] + (peaks - 1) * speed[:, :-1]) / peaks
        chances = from_ratios(arrivals / speed[:, 1:] * (counts[1:] < self.count[:, None]))
        below = (chances * speed).sum(axis=1)
        full = np.minimum(np.maximum(offered - below, 0) / np.maximum(top - below, TINY), 1)
        return np.where(counts == self.count[:, None], full[:, None], chances * (1 - full[:, None]))

    def at_full(self, table: Matrix) -> Vector:
        """Each stage's entry for all its machines."""
        return table[np.arange(len(self.count)), self.count]

    def all_busy(self, offered: Vector, peakedness: Vector) -> Vector:
        """The chance that an arriving batch finds them so, if it meets an `offered` load.

        Part of a steady stream's evenness is already in that load, so the whole peakedness counts
        it twice and Poisson's counts too little. This is the harmonic mean of the two.
        """
        even, poisson = (
            self.at_full(self.busy(offered, peaks))
            for peaks in (peakedness, peakedness.clip(min=1))
        )
        return 2 * even * poisson / np.maximum(even + poisson, TINY)


def staggering(machines: Integers, load: Vector, scv: Vector) -> Vector:
    """The wait in M/G/c over the usual guess, which is (1 + cv²)/2 times that in M/M/c.

    For constant times the ratio to M/M/c runs from c/(c + 1) when idle to 1/2 when full. For other
    times, the reciprocal of the wait over 1 + cv² is taken to be linear in cv².
    """
    constant = (1 - load) * machines / (machines + 1) + load / 2
    return 2 / (2 * scv + (1 - scv) / constant)
