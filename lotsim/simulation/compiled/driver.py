"""The Python side of the compiled engine: it starts a replication and keeps it supplied."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lotsim.simulation.compiled.jit import prepare
from lotsim.simulation.compiled.layout import Source
from lotsim.simulation.compiled.loop import advance
from lotsim.simulation.compiled.pieces import Piece, pieces
from lotsim.simulation.compiled.state import DELIVERY, INDEX, PROGRESS, STREAM, State
from lotsim.simulation.line import Line
from lotsim.simulation.measurements import (
    MAX_BACKLOG,
    TALLY,
    BacklogError,
    Measurements,
    window_lengths,
)
from lotsim.simulation.streams import Seed, starting_state

# Numbers drawn ahead, for one stream and for all together. Long blocks mean few returns to Python,
# where threads must take turns.
LONGEST_BLOCK = 1 << 16
ALL_BLOCKS = 1 << 20
FIELDS = len(TALLY.names or ())


class Supply:
    """Random numbers that NumPy draws ahead, in one block for each stream."""

    def __init__(self, sources: Sequence[Source], seed: Seed, years: float) -> None:
        self.sources = sources
        needed = np.minimum([source.draws_a_year * years for source in sources], 1e15)
        reserve = np.array([source.reserve for source in sources], dtype=np.int64)
        fraction = min(1, ALL_BLOCKS / max(needed.sum(), 1), LONGEST_BLOCK / needed.max(initial=1))
        sizes = (needed * fraction * 1.05).astype(np.int64) + 64 + 2 * reserve
        self.ends = sizes.cumsum()
        self.starts = self.ends - sizes
        self.numbers = np.empty(sizes.sum())
        self.streams = np.zeros(len(sources), STREAM)
        self.streams["position"] = self.starts
        self.streams["low"] = self.ends - reserve
        self.streams["scale"] = [source.distribution.scale for source in sources]
        self.generators = [seed.generator(source.operation, source.purpose) for source in sources]
        blocks = zip(
            sources, self.generators, self.starts.tolist(), self.ends.tolist(), strict=True
        )
        for source, generator, start, end in blocks:
            source.distribution.fill(generator, self.numbers[start:end])

    def refill(self, streams: Sequence[int]) -> None:
        """Move each stream's unused numbers to the front of its block, and draw the rest."""
        positions = self.streams["position"]
        for stream in streams:
            start, end = self.starts[stream], self.ends[stream]
            unused = self.numbers[positions[stream] : end]
            self.numbers[start : start + len(unused)] = unused
            fresh = self.numbers[start + len(unused) : end]
            self.sources[stream].distribution.fill(self.generators[stream], fresh)
            positions[stream] = start


def _initial_state(piece: Piece, seed: Seed, edges: Sequence[float], supply: Supply) -> State:
    line, empty = piece.line, piece.layout
    first_releases, stocks = zip(*(starting_state(r, seed) for r in line.routes), strict=True)
    steps = _copy(empty.steps)
    steps["units_forming"] = [units for route in stocks for units in route]
    progress = np.zeros(1, PROGRESS)
    # An event and the starts after it make at most two deliveries for each machine.
    progress["spare_deliveries"] = -2 * len(empty.machines) - 2
    return State(
        progress=progress,
        steps=steps,
        stages=_copy(empty.stages),
        machines=_copy(empty.machines),
        deliveries=np.zeros(0, DELIVERY),
        time_to_drift=np.full(empty.clocks, np.nan),
        changed=np.zeros(len(empty.stages), INDEX),
        calendar=_copy(empty.calendar),
        first_steps=empty.first_steps,
        first_releases=np.array(first_releases),
        streams=supply.streams,
        numbers=supply.numbers,
        low_streams=np.zeros(len(supply.streams), INDEX),
        edges=np.array(edges, dtype=np.float64),
        tallies=np.zeros(len(edges) * len(steps), TALLY),
        idle=np.zeros((len(edges), len(empty.stages))),
    )


def _copy(records: Any) -> Any:
    """Copy records as bytes, which is much quicker than field by field."""
    return records.view(np.uint8).copy().view(records.dtype)


def _with_more_deliveries(piece: Piece, state: State) -> State:
    """Double the room for waiting deliveries."""
    progress, old = state.progress[0], len(state.deliveries)
    if old >= MAX_BACKLOG:
        longest = np.argmax(state.steps["batches_ready"])
        raise BacklogError(piece.stations.start + int(state.steps["station"][longest]))
    added = max(min(old, MAX_BACKLOG - old), 256) - int(progress["spare_deliveries"])
    deliveries = np.zeros(old + added, DELIVERY)
    deliveries.view(np.uint8)[: state.deliveries.nbytes] = state.deliveries.view(np.uint8)
    deliveries["next"][old:-1] = np.arange(old + 1, old + added)
    deliveries["next"][-1] = progress["spare_delivery"]
    progress["spare_delivery"] = old
    progress["spare_deliveries"] += added
    return state._replace(deliveries=deliveries)


def _simulate(piece: Piece, seed: Seed, edges: Sequence[float], poll: Callable[[], None]) -> State:
    supply = Supply(piece.layout.sources, seed, years=edges[-1])
    state = _with_more_deliveries(piece, _initial_state(piece, seed, edges, supply))
    progress = state.progress[0]
    prepare(advance, state)
    poll()
    while not advance(state):
        poll()
        supply.refill(state.low_streams[: progress["low_streams"]].tolist())
        progress["low_streams"] = 0
        if progress["spare_deliveries"] <= 0:
            state = _with_more_deliveries(piece, state)
    return state


def run(line: Line, seed: Seed, edges: Sequence[float], poll: Callable[[], None]) -> Measurements:
    """Simulate from time zero, and measure each window up to the next edge."""
    tallies = np.empty((len(edges), len(line.operations), FIELDS))
    idle = np.empty((len(edges), len(line.stations)))
    for piece in pieces(line):
        state = _simulate(piece, seed, edges, poll)
        tallies[:, piece.operations] = state.tallies.view(np.float64).reshape(
            len(edges), -1, FIELDS
        )
        idle[:, piece.stations] = state.idle
    return Measurements(window_lengths(edges), tallies.view(TALLY)[..., 0], idle)
