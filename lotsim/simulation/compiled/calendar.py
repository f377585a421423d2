"""The event calendar: a tournament tree with one slot for each machine and each route.

Node 1 holds the earliest event and, among equals, the lowest slot. Times are kept as the integers
with the same bits, which sort alike and can be compared without branching.
"""

from typing import Any

import numpy as np

from lotsim.simulation.compiled.jit import inlined
from lotsim.simulation.compiled.state import NODE

ONE = np.uint64(1)


def new_calendar(times: Any) -> Any:
    """A calendar with an event at each of the times, in slot order; infinity for none."""
    leaves = 1 << (len(times) - 1).bit_length()
    level = np.zeros(leaves, NODE)
    level["time"] = np.concatenate([times, np.full(leaves - len(times), np.inf)]).view(np.int64)
    level["slot"] = np.arange(leaves)
    calendar = np.zeros(2 * leaves, NODE)
    while len(level) > 1:
        calendar[len(level) : 2 * len(level)] = level
        left, right = level[::2], level[1::2]
        level = np.where(right["time"] < left["time"], right, left)
    calendar[1] = level[0]
    return calendar


@inlined
def earliest(calendar: Any) -> tuple[Any, Any]:
    """The time and slot of the next event."""
    return np.int64(calendar[1].time).view(np.float64), np.uint32(calendar[1].slot)


@inlined
def schedule(calendar: Any, slot: Any, time: Any) -> None:
    """Set a slot's event, and replay its matches up to the root."""
    node = np.uint64(len(calendar) // 2 + slot)
    best_time, best_slot = np.float64(time).view(np.int64), np.uint64(slot)
    calendar[node].time = best_time
    while node > ONE:
        rival = calendar[node ^ ONE]
        rival_wins = -np.int64(rival.time < best_time + np.int64(node & ONE))  # all bits or none
        best_time ^= (best_time ^ rival.time) & rival_wins
        best_slot ^= (best_slot ^ rival.slot) & np.uint64(rival_wins)
        node >>= ONE
        calendar[node].time, calendar[node].slot = best_time, best_slot
