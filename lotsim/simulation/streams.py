"""Random numbers: one NumPy generator per replication, operation and purpose.

Both engines read the same streams, which is why they agree event for event, and a stream does not
depend on the policy or the world, which gives common random numbers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from lotsim.simulation.line import Operation, Route


class Purpose(IntEnum):
    RELEASE = 0
    RUN_TIME = 1
    DRIFT = 2
    REPAIR = 3
    FURTHER_DRIFT = 4
    FURTHER_REPAIR = 5
    START = 6
    SETUP = 7
    FIRST_GAP = 8
    FIRST_WEAR = 9


class _Words(ISeedSequence):
    """Seeds a generator with words that a SeedSequence has already made."""

    def __init__(self, words: NDArray[Any]) -> None:
        self._words = words

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._words


def _seed_words(entropy: int, key: tuple[int, ...]) -> NDArray[Any]:
    """For each purpose, the three words that SFC64 asks for."""
    sequence = np.random.SeedSequence(entropy, spawn_key=key)
    return sequence.generate_state(3 * len(Purpose), np.uint64).reshape(-1, 3)


# Hashing is slow, and every policy and world asks for the first replications' streams.
_known_words, KNOWN_REPLICATIONS = lru_cache(maxsize=1 << 16)(_seed_words), 20
_last_words = lru_cache(maxsize=256)(_seed_words)


@dataclass(frozen=True)
class Seed:
    """Names one replication, which can be rerun without the others."""

    entropy: int
    replication: int = 0
    phase: int = 0  # keeps pilot runs and the like apart from the runs that are reported

    # A replication may be made of several runs, whose starting states are a Latin hypercube.
    part: int = 0
    parts: int = 1

    def generator(self, operation: Operation, purpose: Purpose) -> np.random.Generator:
        key = (self.phase, self.replication, self.part, *operation.stream)
        lookup = _known_words if self.replication < KNOWN_REPLICATIONS else _last_words
        words: Any = _Words(lookup(self.entropy, key)[purpose])
        return np.random.Generator(np.random.SFC64(words))

    def uniforms(self, operation: Operation, count: int) -> list[float]:
        """Independent uniform numbers, each in another slice of (0, 1) than in the other parts."""
        if self.parts == 1:
            return self.generator(operation, Purpose.START).random(count).tolist()
        whole = Seed(self.entropy, self.replication, self.phase)
        order, within = whole.generator(operation, Purpose.START).random((2, self.parts, count))
        return ((order.argsort(axis=0) + within)[self.part] / self.parts).tolist()


@dataclass(frozen=True)
class Distribution:
    """A gamma-distributed time. It is exponential at a cv of 1 and constant at 0."""

    mean: float
    cv: float = 1.0

    @property
    def scale(self) -> float:
        """The factor that turns the numbers from `fill` into times."""
        return self.mean if self.is_constant else self.mean * self.cv**2

    @property
    def is_constant(self) -> bool:
        return self.cv < 1e-9

    def fill(self, generator: np.random.Generator, out: NDArray[np.float64]) -> None:
        """Draw the next numbers. The sequence is the same however many are taken at a time."""
        if self.is_constant:
            out.fill(1.0)
        elif self.cv == 1:
            generator.standard_exponential(out=out)
        else:
            generator.standard_gamma(self.cv**-2, out=out)

    def times(self, generator: np.random.Generator) -> Iterator[float]:
        """The stream as an endless series of times."""
        block = np.empty(128)
        while True:
            self.fill(generator, block)
            yield from (block * self.scale).tolist()

    def spanning(self, generator: np.random.Generator, count: int) -> NDArray[np.float64]:
        """Times that span a moment picked at random, which favours the long ones."""
        if self.is_constant:
            return np.full(count, self.mean)
        return generator.standard_gamma(self.cv**-2 + 1, count) * self.scale


@dataclass(frozen=True)
class Bursts(Distribution):
    """For a cv above 1: one of two exponential times, each of which makes up half of the mean."""

    @property
    def scale(self) -> float:
        return self.mean

    @property
    def _chances(self) -> tuple[float, float]:
        """Of the short phase and of the long one."""
        short = (1 + math.sqrt((self.cv**2 - 1) / (self.cv**2 + 1))) / 2
        return short, 1 - short

    def fill(self, generator: np.random.Generator, out: NDArray[np.float64]) -> None:
        (short, long), (coin, time) = self._chances, generator.standard_exponential((len(out), 2)).T
        out[:] = time / np.where(coin > -math.log(short), 2 * short, 2 * long)

    def spanning(self, generator: np.random.Generator, count: int) -> NDArray[np.float64]:
        chance = generator.choice(self._chances, count)
        return generator.standard_gamma(2, count) * self.mean / (2 * chance)


def release_gaps(route: Route) -> Distribution:
    return (Bursts if route.release_cv > 1 else Distribution)(1 / route.rate, route.release_cv)


def distributions(route: Route, position: int) -> dict[Purpose, Distribution]:
    """The random times that one of a route's operations needs."""
    operation = route.operations[position]
    times = {
        Purpose.RUN_TIME: Distribution(operation.run_time, operation.run_cv),
        Purpose.SETUP: Distribution(operation.setup_time, operation.setup_cv),
    }
    if position == 0 and not route.saturated:
        times[Purpose.RELEASE] = release_gaps(route)
    needed = {purpose: law for purpose, law in times.items() if law.mean and not law.is_constant}
    if operation.drift_rate > 0:
        needed[Purpose.DRIFT] = Distribution(1 / operation.drift_rate, operation.drift_cv)
        needed[Purpose.REPAIR] = Distribution(1 / operation.repair_rate, operation.repair_cv)
        if operation.drifts_when_stopped:
            needed[Purpose.FURTHER_DRIFT] = needed[Purpose.DRIFT]
            needed[Purpose.FURTHER_REPAIR] = needed[Purpose.REPAIR]
    return needed
