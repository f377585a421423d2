"""Random numbers that NumPy draws ahead for the compiled engine, in one block for each stream."""

from collections.abc import Sequence

import numpy as np

from lotsim.simulation.compiled.layout import Source
from lotsim.simulation.compiled.state import STREAM
from lotsim.simulation.streams import Seed

# Long blocks mean few returns to Python, where threads must take turns.
LONGEST_BLOCK = 1 << 16
ALL_BLOCKS = 1 << 20
MEAN_BLOCK = 400  # at least, however many streams there are
RESERVE = 2  # more than one event draws from a stream


class Supply:
    def __init__(self, sources: Sequence[Source], seed: Seed, years: float) -> None:
        self.sources = sources
        needed = np.minimum([source.draws_a_year * years for source in sources], 1e15)
        room = max(ALL_BLOCKS, MEAN_BLOCK * len(sources))
        fraction = min(1, room / max(needed.sum(), 1), LONGEST_BLOCK / needed.max(initial=1))
        sizes = (needed * fraction * 1.05).astype(np.int64) + 64
        self.ends = sizes.cumsum()
        self.starts = self.ends - sizes
        self.numbers = np.empty(sizes.sum())
        self.streams = np.zeros(len(sources), STREAM)
        self.streams["position"] = self.ends
        self.streams["low"] = self.ends - RESERVE
        self.streams["scale"] = [source.distribution.scale for source in sources]
        self.generators = [seed.generator(source.operation, source.purpose) for source in sources]
        self._nearly_used = self.ends - sizes // 3
        self.refill()

    def refill(self) -> None:
        """Top up every block that is nearly used, keeping its unused numbers at the front."""
        positions, numbers = self.streams["position"], self.numbers
        due = np.flatnonzero(positions >= self._nearly_used)
        columns = due, self.starts[due], positions[due], self.ends[due]
        for stream, start, position, end in zip(*(c.tolist() for c in columns), strict=True):
            fresh = start + end - position
            numbers[start:fresh] = numbers[position:end]
            self.sources[stream].distribution.fill(self.generators[stream], numbers[fresh:end])
        positions[due] = self.starts[due]
