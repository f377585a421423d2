"""A batch's time on a machine, as one function for each change of the machine's state."""

import math
from typing import Any

from lotsim.simulation.compiled.buffers import deliver, fits, notify, take, tally_of
from lotsim.simulation.compiled.calendar import schedule
from lotsim.simulation.compiled.jit import inlined
from lotsim.simulation.compiled.state import (
    AWAITING_OPERATOR,
    BLOCKED,
    IDLE,
    IN_FURTHER_REPAIR,
    IN_REPAIR,
    NONE,
    RUNNING,
    RUNNING_TO_DRIFT,
    SETTING_UP,
    State,
)


@inlined
def draw(s: State, number: int, otherwise: float) -> float:
    """A stream's next random time, or `otherwise` if there is no stream."""
    if number == NONE:
        return otherwise
    stream = s.streams[number]
    time = s.numbers[stream.position] * stream.scale
    stream.position += 1
    if stream.position == stream.low:
        progress = s.progress[0]
        s.low_streams[progress.low_streams] = number
        progress.low_streams += 1
    return time


@inlined
def lap(machine: Any, now: float) -> float:
    """The time that a machine has spent in its state since this was last asked."""
    elapsed = now - machine.since
    machine.since = now
    return elapsed


@inlined
def run(s: State, m: int, now: float) -> None:
    """Run until the next drift or the end of the batch, whichever is first."""
    machine = s.machines[m]
    clock = s.steps[machine.step].first_clock + m
    time_to_drift, work = s.time_to_drift[clock], machine.work
    machine.state = RUNNING_TO_DRIFT if time_to_drift < work else RUNNING
    duration = min(time_to_drift, work)
    machine.work = work - duration
    s.time_to_drift[clock] = time_to_drift - duration
    schedule(s.calendar, m, now + duration)


@inlined
def start(s: State, stage: Any, now: float) -> None:
    """Give the station's next batch to a free machine."""
    m = stage.first_free
    machine = s.machines[m]
    stage.first_free = machine.next
    stage.idle_time += lap(machine, now)
    machine.step = take(s, stage, now)
    step = s.steps[machine.step]
    machine.started = now
    machine.work = draw(s, step.run_time_stream, step.run_time)
    if math.isnan(s.time_to_drift[step.first_clock + m]):
        s.time_to_drift[step.first_clock + m] = draw(s, step.drift_stream, math.inf)
    if step.setup_time > 0:
        machine.state = SETTING_UP
        schedule(s.calendar, m, now + step.setup_time)
    else:
        run(s, m, now)
    if step.saturated:
        deliver(s, machine.step, step.batch_size, now)
    if step.first_blocked != NONE:
        unblock(s, step, now)


@inlined
def drift(s: State, m: int, now: float) -> None:
    """Stop the machine, and have it repaired or join the queue for an operator."""
    machine = s.machines[m]
    step, stage = s.steps[machine.step], s.stages[machine.station]
    tally = tally_of(s, machine.step)
    tally.running += lap(machine, now)
    tally.drifts += 1
    s.time_to_drift[step.first_clock + m] = draw(s, step.drift_stream, math.inf)
    machine.repair_time = draw(s, step.repair_stream, math.inf)
    machine.next_drift = now + draw(s, step.further_drift_stream, math.inf)
    if stage.free_operators:
        stage.free_operators -= 1
        machine.state = IN_REPAIR
        schedule(s.calendar, m, now + machine.repair_time)
        return
    machine.state, machine.next = AWAITING_OPERATOR, NONE
    schedule(s.calendar, m, math.inf)
    if stage.first_stopped == NONE:
        stage.first_stopped = m
    else:
        s.machines[stage.last_stopped].next = m
    stage.last_stopped = m


@inlined
def release_operator(s: State, stage: Any, now: float) -> None:
    m = stage.first_stopped
    if m == NONE:
        stage.free_operators += 1
        return
    machine = s.machines[m]
    stage.first_stopped = machine.next
    tally_of(s, machine.step).awaiting_operator += lap(machine, now)
    machine.state = IN_REPAIR
    schedule(s.calendar, m, now + machine.repair_time)


@inlined
def end_repair(s: State, m: int, now: float) -> None:
    """Resume the batch, unless another drift struck while the machine stood still."""
    machine = s.machines[m]
    step, tally = s.steps[machine.step], tally_of(s, machine.step)
    if machine.state == IN_REPAIR:
        tally.in_repair += lap(machine, now)
    else:
        tally.in_further_repair += lap(machine, now)
    if machine.next_drift < now:
        machine.next_drift += draw(s, step.further_drift_stream, math.inf)
        machine.state = IN_FURTHER_REPAIR
        schedule(s.calendar, m, now + draw(s, step.further_repair_stream, math.inf))
    else:
        release_operator(s, s.stages[machine.station], now)
        run(s, m, now)


@inlined
def unload(s: State, m: int, now: float) -> None:
    """Pass the finished batch on, and free the machine."""
    machine = s.machines[m]
    step, stage = s.steps[machine.step], s.stages[machine.station]
    if step.next != NONE:
        deliver(s, step.next, step.batch_size, now)
    machine.state = IDLE
    machine.next, stage.first_free = stage.first_free, m
    notify(s, machine.station)


@inlined
def unblock(s: State, step: Any, now: float) -> None:
    """Unload the machines that wait for this step's buffer, for as long as their batches fit."""
    while step.first_blocked != NONE:
        m = step.first_blocked
        machine = s.machines[m]
        if not fits(step, s.steps[machine.step].batch_size):
            return
        step.first_blocked = machine.next
        tally_of(s, machine.step).blocked += lap(machine, now)
        unload(s, m, now)


@inlined
def record_finish(step: Any, tally: Any, batch_time: float) -> None:
    tally.finishes += 1
    tally.batch_times += batch_time
    tally.batch_times_squared += batch_time**2
    tally.batch_time_changes_squared += (batch_time - step.last_batch_time) ** 2
    step.last_batch_time = batch_time


@inlined
def finish(s: State, m: int, now: float) -> None:
    """End the batch, which blocks its machine until it fits in the next buffer."""
    machine = s.machines[m]
    step, tally = s.steps[machine.step], tally_of(s, machine.step)
    tally.running += lap(machine, now)
    record_finish(step, tally, now - machine.started)
    schedule(s.calendar, m, math.inf)
    if step.next == NONE or fits(s.steps[step.next], step.batch_size):
        unload(s, m, now)
        return
    following = s.steps[step.next]
    machine.state, machine.next = BLOCKED, NONE
    if following.first_blocked == NONE:
        following.first_blocked = m
    else:
        s.machines[following.last_blocked].next = m
    following.last_blocked = m


@inlined
def advance_machine(s: State, m: int, now: float) -> None:
    """Handle the end of whatever a machine is doing."""
    machine = s.machines[m]
    if machine.state == RUNNING:
        finish(s, m, now)
    elif machine.state == RUNNING_TO_DRIFT:
        drift(s, m, now)
    elif machine.state == SETTING_UP:
        tally_of(s, machine.step).setting_up += lap(machine, now)
        run(s, m, now)
    else:
        end_repair(s, m, now)


@inlined
def count_machine(s: State, machine: Any, edge: float) -> None:
    """Book a machine's time up to a window's edge, and the batch that it holds then."""
    state, elapsed = machine.state, lap(machine, edge)
    if state == IDLE:
        s.stages[machine.station].idle_time += elapsed
        return
    tally = tally_of(s, machine.step)
    tally.batches_blocked += state == BLOCKED
    tally.batches_in_process += state != BLOCKED
    if state == SETTING_UP:
        tally.setting_up += elapsed
    elif state == AWAITING_OPERATOR:
        tally.awaiting_operator += elapsed
    elif state == IN_REPAIR:
        tally.in_repair += elapsed
    elif state == IN_FURTHER_REPAIR:
        tally.in_further_repair += elapsed
    elif state == BLOCKED:
        tally.blocked += elapsed
    else:
        tally.running += elapsed
