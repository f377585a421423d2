"""The records that the compiled engine works on. Records refer to one another by index."""

from typing import Any, NamedTuple

import numpy as np

# Indices are unsigned, which spares the compiled code a test for negative ones at every access.
INDEX = np.uint32
NONE = int(np.iinfo(INDEX).max)

# A machine's states.
IDLE, SETTING_UP, RUNNING, RUNNING_TO_DRIFT = range(4)
AWAITING_OPERATOR, IN_REPAIR, IN_FURTHER_REPAIR, BLOCKED = range(4, 8)


def _record(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


PROGRESS = _record(
    begun=bool,
    now=float,
    window=INDEX,
    first_tally=INDEX,  # of the current window
    changed=INDEX,  # the number of stations in State.changed
    low_streams=INDEX,  # the number of streams in State.low_streams
    spare_delivery=INDEX,  # the first of a chain
    spare_deliveries=int,  # how many more than one event can need
)
STEP = _record(
    station=INDEX,
    next=INDEX,
    batch_size=int,
    run_time=float,
    setup_time=float,
    priority=float,
    capacity=float,
    period=float,
    saturated=bool,
    first_clock=int,  # add a machine's number to find its place in State.time_to_drift
    # A stream for each purpose, or NONE.
    release_stream=INDEX,
    run_time_stream=INDEX,
    drift_stream=INDEX,
    repair_stream=INDEX,
    further_drift_stream=INDEX,
    further_repair_stream=INDEX,
    # The buffer: a chain of deliveries, and a chain of machines that wait to unload.
    units_forming=int,
    batches_ready=int,
    first_delivery=INDEX,
    last_delivery=INDEX,
    first_blocked=INDEX,
    last_blocked=INDEX,
    next_ready=INDEX,  # another step of the station that has a batch ready
    counted_until=float,
    last_arrival=float,
    last_gap=float,
    last_batch_time=float,
)
STAGE = _record(
    first_free=INDEX,  # a chain of machines
    first_ready=INDEX,  # a chain of steps
    first_stopped=INDEX,  # a chain of machines that wait for an operator
    last_stopped=INDEX,
    free_operators=int,
    changed=bool,
    idle_time=float,
)
MACHINE = _record(
    station=INDEX,
    step=INDEX,
    next=INDEX,  # in whichever chain the machine is
    state=INDEX,
    since=float,
    started=float,
    work=float,
    repair_time=float,
    next_drift=float,
)
DELIVERY = _record(time=float, batches=int, next=INDEX)
STREAM = _record(position=INDEX, low=INDEX, scale=float)  # positions in State.numbers
NODE = _record(time=np.int64, slot=np.uint64)


class State(NamedTuple):
    """A replication in progress. Each field is an array."""

    progress: Any  # one record
    steps: Any
    stages: Any
    machines: Any
    deliveries: Any
    time_to_drift: Any  # by step and machine; NaN until first drawn
    changed: Any  # stations where a batch may be able to start, in rising order
    calendar: Any  # a slot for each machine, then one for each route
    first_steps: Any  # by route
    first_releases: Any
    streams: Any
    numbers: Any  # drawn ahead, a block for each stream
    low_streams: Any
    edges: Any
    tallies: Any  # window after window
    idle: Any  # by window and station
