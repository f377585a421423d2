"""The line in SimPy. This is the definition of its behaviour; the compiled engine must agree."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import astuple
from itertools import pairwise
from typing import Any

import numpy as np
import simpy

from lotsim.simulation.line import INSTANT, Line, Route
from lotsim.simulation.measurements import (
    MAX_BACKLOG,
    TALLY,
    BacklogError,
    Measurements,
    Tally,
    window_lengths,
)
from lotsim.simulation.simpy_parts import Machine, Stage, Step, Turn
from lotsim.simulation.streams import Purpose, Seed, starting_state

Process = Generator[simpy.Event, Any, None]


class Factory:
    """The processes of a line: releases, batches, and the dispatcher that starts them."""

    def __init__(self, env: simpy.Environment, line: Line, seed: Seed) -> None:
        self.env = env
        self.stages = [Stage(env, station) for station in line.stations]
        self.machines: list[Machine] = []
        for stage, station in zip(self.stages, line.stations, strict=True):
            stage.free = [Machine(len(self.machines) + k, stage) for k in range(station.machines)]
            self.machines += stage.free
        self.steps: list[Step] = []
        self.changed: set[int] = set()  # stations where a batch may be able to start
        self.wake = env.event()
        for route in line.routes:
            self.add_route(route, seed)
        env.process(self.dispatcher())

    def add_route(self, route: Route, seed: Seed) -> None:
        first_release, stocks = starting_state(route, seed)
        steps = [
            Step(self.env, route, operation, seed, units)
            for operation, units in zip(route.operations, stocks, strict=True)
        ]
        for step, following in pairwise(steps):
            step.next = following
        for step in steps:
            self.stages[step.operation.station].steps.append(step)
        self.steps += steps
        self.env.process(self.releases(steps[0], first_release, period=1 / route.rate))

    def releases(self, step: Step, first: float, period: float) -> Process:
        """Send batches to a route's first step. A saturated step renews its own supply."""
        yield self.env.timeout(first)
        while True:
            self.deliver(step, step.operation.batch_size)
            if step.saturated:
                return
            yield self.env.timeout(step.draw(Purpose.RELEASE, otherwise=period))

    def batch(self, step: Step, machine: Machine) -> Process:
        """A batch's time on a machine: set up, run between drifts, and move on."""
        env, operation = self.env, step.operation
        started = env.now
        work = step.draw(Purpose.RUN_TIME, otherwise=operation.run_time)
        if step not in machine.time_to_drift:
            machine.time_to_drift[step] = step.draw(Purpose.DRIFT)
        if operation.setup_time > 0:
            yield self.spend(machine, "setting_up", operation.setup_time)

        while (time_to_drift := machine.time_to_drift[step]) < work:
            yield self.spend(machine, "running", time_to_drift)
            work -= time_to_drift
            machine.time_to_drift[step] = step.draw(Purpose.DRIFT)
            yield from self.stop(step, machine)
        machine.time_to_drift[step] -= work
        yield self.spend(machine, "running", work)

        yield Turn(env, machine.number)  # batches that end together leave in machine order
        step.record_finish(env.now - started)
        if step.next is not None:
            if step.next.space is not None:
                machine.enter("blocked", env.now)
                yield step.next.space.put(operation.batch_size)
            self.deliver(step.next, operation.batch_size)
        machine.enter("idle", env.now)
        machine.stage.free.append(machine)
        self.notify(operation.station)

    def stop(self, step: Step, machine: Machine) -> Process:
        """A drift: wait for an operator, who mends it and any that strike in the meantime."""
        step.tally.drifts += 1
        repair_time = step.draw(Purpose.REPAIR)
        next_drift = self.env.now + step.draw(Purpose.FURTHER_DRIFT)
        machine.enter("awaiting_operator", self.env.now)
        with machine.stage.operators.request() as operator:
            yield operator
            yield self.spend(machine, "in_repair", repair_time)
            while next_drift < self.env.now:
                next_drift += step.draw(Purpose.FURTHER_DRIFT)
                yield self.spend(machine, "in_further_repair", step.draw(Purpose.FURTHER_REPAIR))

    def dispatcher(self) -> Process:
        """Give ready batches to free machines, once all events of an instant have taken effect.

        The last station goes first, because a start there can unblock a machine upstream.
        """
        env, last = self.env, len(self.machines)
        while True:
            yield self.wake
            yield Turn(env, last)
            while env.peek() <= env.now + env.now * INSTANT:
                yield Turn(env, last, delay=env.peek() - env.now)
            while self.changed:
                station = max(self.changed)
                stage = self.stages[station]
                if stage.free and (step := stage.choose()):
                    self.start(step, stage.free.pop())
                    if step.space is not None:
                        yield step.space.get(step.operation.batch_size)
                        yield Turn(env, last)
                else:
                    self.changed.remove(station)
            self.wake = env.event()

    def start(self, step: Step, machine: Machine) -> None:
        step.take()
        if step.saturated:
            self.deliver(step, step.operation.batch_size)
        machine.step = step
        self.env.process(self.batch(step, machine))

    def deliver(self, step: Step, units: int) -> None:
        if step.add(units):
            self.notify(step.operation.station)

    def notify(self, station: int) -> None:
        self.changed.add(station)
        if not self.wake.triggered:
            self.wake.succeed()

    def spend(self, machine: Machine, state: str, duration: float) -> simpy.Event:
        machine.enter(state, self.env.now)
        return self.env.timeout(duration)

    def close_window(self, edge: float) -> tuple[list[tuple[float, ...]], list[float]]:
        """Count up to the edge, hand over the tallies and idle times, and start them afresh."""
        for machine in self.machines:
            machine.enter(machine.state, edge)
            if machine.step is not None:
                machine.step.tally.batches_blocked += machine.state == "blocked"
                machine.step.tally.batches_in_process += machine.state not in ("blocked", "idle")
        tallies = []
        for step in self.steps:
            step.count_stock(edge)
            step.tally.units_forming = step.units_forming
            step.tally.batches_ready = step.batches_ready
            tallies.append(astuple(step.tally))
            step.tally = Tally()
        idle = [stage.idle_time for stage in self.stages]
        for stage in self.stages:
            stage.idle_time = 0.0
        return tallies, idle

    def check_backlog(self) -> None:
        if sum(len(step.ready) for step in self.steps) > MAX_BACKLOG:
            raise BacklogError(max(self.steps, key=lambda step: len(step.ready)).operation.station)


def run(line: Line, seed: Seed, edges: Sequence[float], poll: Callable[[], None]) -> Measurements:
    """Simulate from time zero, and measure each window up to the next edge."""
    env = simpy.Environment()
    factory = Factory(env, line, seed)
    windows, events = [], 0
    for edge in edges:
        while env.peek() < edge:
            env.step()
            events += 1
            if events % 10_000 == 0:
                poll()
                factory.check_backlog()
        windows.append(factory.close_window(edge))
    tallies, idle = zip(*windows, strict=True)
    return Measurements(window_lengths(edges), np.array(list(tallies), TALLY), np.array(idle))
