"""The description of a shop that both engines take.

Products follow routes of steps through stages, which they may skip and return to. An
isolated queue is a route of one step at a stage of its own.

The clock counts years. Where there are calendars it runs through nights and weekends, while every
duration and rate below counts only the time in which its own calendar is open.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lotsim.simulation.calendars import ALWAYS_OPEN, Calendar
from lotsim.simulation.releases import Claim, ClockRelease, Release, SaturatedRelease, StockRelease

Owner = TypeVar("Owner")
Fact = TypeVar("Fact")

# Events this close, relative to the clock, are one instant: 0.1 + 0.2 must tie with 0.3.
INSTANT = 1e-14


@dataclass(frozen=True)
class CrewSpec:
    """People who set machines up and attend them."""

    name: str
    people: int = 1
    calendar: Calendar = ALWAYS_OPEN


@dataclass(frozen=True)
class MaintenanceSpec:
    """Work that falls due on each machine of a stage once in a period."""

    stream: tuple[int, ...]  # the key of its random number stream
    every: float  # on the network's calendar
    takes: float  # on the stage's
    cv: float = 0.0


@dataclass(frozen=True)
class Stage:
    """Identical machines, and the operators who repair them."""

    name: str
    machines: int = 1
    operators: int = 1
    calendar: Calendar = ALWAYS_OPEN
    crew: int | None = None  # its number in the network
    maintenance: tuple[MaintenanceSpec, ...] = ()
    avoids_changeovers: bool = False  # whether a batch that needs none goes first

    def __post_init__(self) -> None:
        if self.machines < 1 or self.operators < 1:
            raise ValueError(f"a stage needs a machine and an operator: {self}")


@dataclass(frozen=True)
class Step:
    """One visit of a product to a stage. Times are per batch, in years."""

    stage: int
    stream: tuple[int, ...]  # steps with the same key draw the same random numbers
    run_time: float
    batch_size: int = 1
    run_cv: float = 0.0
    priority: float = 0.0  # the highest goes first; among equals, the earliest ready
    setup_time: float = 0.0
    setup_cv: float = 0.0
    drift_rate: float = 0.0
    drift_cv: float = 1.0
    repair_rate: float = 1.0
    repair_cv: float = 1.0
    drifts_when_stopped: bool = False
    move_time: float = 0.0  # after the batch leaves its machine
    # Units that fit in the buffer before this step, or are on their way to it. At 0 a batch
    # stays on the machine before until a machine here takes it.
    capacity: float = math.inf
    attended: float = 0.0  # the share of the running time that needs a person of the stage's crew
    family: str = ""  # without one, the step is a family of its own
    repeat_share: float = 1.0  # of the set-up, when the machine last ran the same family
    # A machine takes a load of so many batches at once. Its running time is theirs plus load_time.
    fewest_batches: int = 1
    most_batches: int = 1
    load_time: float = 0.0
    transfer_size: int = 0  # the units that leave together; 0 is the whole batch
    # Of drifts at which the machine runs on, with the drift_cv. Each set-up restores the process.
    defect_drift_rate: float = 0.0

    def __post_init__(self) -> None:
        positive = self.run_time + self.load_time, self.batch_size, self.repair_rate
        cvs = self.run_cv, self.setup_cv, self.drift_cv, self.repair_cv
        times = self.run_time, self.load_time, self.setup_time, self.move_time
        if not (
            all(0 < x < math.inf for x in positive)
            and all(
                0 <= x < math.inf for x in (*times, self.drift_rate, self.defect_drift_rate, *cvs)
            )
            and all(0 <= x <= 1 for x in (self.attended, self.repeat_share))
            and 1 <= self.fewest_batches <= self.most_batches
        ):
            raise ValueError(f"a time, size or rate is out of range: {self}")

    @property
    def is_oven(self) -> bool:
        return self.most_batches > 1 or self.load_time > 0

    @property
    def has_transfers(self) -> bool:
        """Whether its batches leave in several transfer batches. An oven's never do."""
        return 0 < self.transfer_size < self.batch_size and not self.is_oven

    @property
    def transfer_units(self) -> int:
        """The units in each transfer batch but the last."""
        return self.transfer_size if self.has_transfers else self.batch_size

    def time_of(self, units: int) -> float:
        """Return the mean running time of some of a batch's units."""
        return self.run_time * (units / self.batch_size)

    def overlaps(self, following: "Step") -> bool:
        """Return whether the following step can start a batch while this one is still making it."""
        same_size = following.batch_size == self.batch_size
        return self.has_transfers and same_size and not following.is_oven


@dataclass(frozen=True)
class Route:
    """A product's steps in order, and the rule that releases lots to the first of them."""

    steps: tuple[Step, ...]
    release: Release = field(default_factory=ClockRelease)
    claims: tuple[Claim, ...] = ()  # a released lot waits until all are filled

    def __post_init__(self) -> None:
        if not self.steps or self.steps[0].capacity != math.inf:
            raise ValueError("a route must start with a step of unlimited capacity")
        if isinstance(self.release, SaturatedRelease) and self.steps[0].fewest_batches > 1:
            raise ValueError("a saturated route has only one batch ready at its first step")
        if isinstance(self.release, SaturatedRelease) and self.claims:
            raise ValueError("a saturated route cannot wait for components")
        for before, after in pairwise(self.steps):
            if before.has_transfers and after.capacity < math.inf:
                raise ValueError("transfer batches need an unlimited buffer")
            sizes = before.batch_size, after.batch_size
            needed = sizes[0] + after.fewest_batches * sizes[1] - math.gcd(*sizes)
            direct = after.capacity == 0 and needed == sizes[0] == sizes[1] and not before.move_time
            if not direct and after.capacity < needed:
                raise ValueError(f"a buffer of {after.capacity:g} can deadlock batches of {sizes}")

    @property
    def regroups(self) -> bool:
        """Whether its lots are split, or gathered into larger batches or an oven's loads."""
        size = self.steps[0].batch_size
        changes = any(step.batch_size != size or step.most_batches > 1 for step in self.steps)
        return changes or any(step.has_transfers for step in self.steps)


@dataclass(frozen=True, eq=False)
class Network:
    """Stages and the routes through them."""

    stages: tuple[Stage, ...]
    routes: tuple[Route, ...]
    crews: tuple[CrewSpec, ...] = ()
    calendar: Calendar = ALWAYS_OPEN  # of releases, moves and the periods of maintenance
    follows_orders: bool = True  # whether to measure lead times from release to shipping
    _columns: dict[str, NDArray[Any]] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if not self.routes:
            raise ValueError("a network needs a route")
        for step in self.steps:
            if not 0 <= step.stage < len(self.stages):
                raise ValueError(f"there is no stage {step.stage}")
        if any(claim.route not in self.stocks for route in self.routes for claim in route.claims):
            raise ValueError("a claim must be on a route that has a stock")
        if self.stocks:
            object.__setattr__(self, "routes", self._with_release_rates())

    def _with_release_rates(self) -> tuple[Route, ...]:
        """Return the routes, with the rate and cv that each stock's demand gives its releases."""
        routes, (mean, variance) = list(self.routes), np.zeros((2, len(self.routes))).tolist()
        for k in self.parents_first:
            rule = routes[k].release
            if isinstance(rule, StockRelease):
                units = rule.customers * rule.order_size
                lot = routes[k].steps[0].batch_size * rule.good_share
                mean[k] += units
                if not mean[k]:
                    raise ValueError(f"the stock of route {k} has neither customers nor claims")
                variance[k] += units * (2 * rule.order_size - 1)
                rule = replace(rule, rate=mean[k] / lot, cv=math.sqrt(variance[k] / mean[k] / lot))
                routes[k] = replace(routes[k], release=rule)
            for claim in routes[k].claims:
                mean[claim.route] += rule.rate * claim.units
                variance[claim.route] += rule.rate * (rule.cv * claim.units) ** 2
        return tuple(routes)

    @cached_property
    def stocks(self) -> dict[int, int]:
        """For each route that has a stock, the number of that stock."""
        held = (k for k, route in enumerate(self.routes) if isinstance(route.release, StockRelease))
        return {route: number for number, route in enumerate(held)}

    @cached_property
    def stock_rules(self) -> dict[int, StockRelease]:
        """For each route that has a stock, its release rule."""
        rules = enumerate(route.release for route in self.routes)
        return {k: rule for k, rule in rules if isinstance(rule, StockRelease)}

    @cached_property
    def parents_first(self) -> list[int]:
        """The routes that have a stock or claims, each before those on which it has claims."""
        claimed = {k: [claim.route for claim in r.claims] for k, r in enumerate(self.routes)}
        linked = {k: routes for k, routes in claimed.items() if routes or k in self.stocks}
        return [*TopologicalSorter(linked).static_order()][::-1]

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Every step, route by route: the order of the measurements."""
        return tuple(step for route in self.routes for step in route.steps)

    @cached_property
    def links(self) -> tuple[tuple[Step, Step], ...]:
        """The pairs of consecutive steps on all routes, and from components to their parents."""
        routes = self.routes
        supplies = ((routes[c.route].steps[-1], r.steps[0]) for r in routes for c in r.claims)
        return (*(pair for route in routes for pair in pairwise(route.steps)), *supplies)

    @cached_property
    def overlapped(self) -> NDArray[np.bool_]:
        """By step, whether it overlaps the step before."""
        routes = ([False, *(a.overlaps(b) for a, b in pairwise(r.steps))] for r in self.routes)
        return np.concatenate([*routes])

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        """By route, the number of its first step."""
        return np.cumsum([0, *(len(route.steps) for route in self.routes[:-1])])

    @cached_property
    def machines(self) -> NDArray[np.int64]:
        """By stage, the number of its machines."""
        return np.array([stage.machines for stage in self.stages])

    @cached_property
    def calendars(self) -> list[Calendar]:
        """The distinct calendars, beginning with the network's own."""
        others = [stage.calendar for stage in self.stages] + [crew.calendar for crew in self.crews]
        return list(dict.fromkeys([self.calendar, *others]))

    @property
    def week(self) -> float:
        """The years after which the calendars repeat; infinite if all are always open."""
        return min(calendar.week for calendar in self.calendars)

    @cached_property
    def families(self) -> list[int]:
        """By step, the number of the first step of its family at its stage."""
        firsts: dict[tuple[int, str | int], int] = {}
        return [firsts.setdefault((s.stage, s.family or k), k) for k, s in enumerate(self.steps)]

    @cached_property
    def picks_machines(self) -> list[bool]:
        """By stage, whether it matters which of its free machines a batch goes to."""
        repeats = {step.stage for step in self.steps if step.repeat_share < 1}
        return [
            number in repeats or stage.avoids_changeovers or bool(stage.maintenance)
            for number, stage in enumerate(self.stages)
        ]

    @cached_property
    def has_parts(self) -> bool:
        """Whether it treats parts of a batch separately, as transfer batches or defects."""
        return any(step.has_transfers or step.defect_drift_rate for step in self.steps)

    @cached_property
    def has_floor(self) -> bool:
        """Whether it has any rule of the shop floor, transfer batches or defects."""
        special = self.has_parts or any(step.is_oven for step in self.steps)
        return special or bool(self.crews) or self.week < math.inf or any(self.picks_machines)

    def whole_weeks(self, years: float) -> float:
        """Round a time up to whole weeks, so that it covers each hour of the week equally often."""
        if self.week == math.inf:
            return years
        return max(math.ceil(years / self.week - 1e-6), 1) * self.week

    def by_stage(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Sum values by step, on the last axis, over each stage's steps."""
        sums = np.zeros((len(self.stages), *values.shape[:-1]))
        np.add.at(sums, self.column("stage"), np.moveaxis(values, -1, 0))
        return np.moveaxis(sums, 0, -1)

    def down_the_bill(self, own: ArrayLike, combine: np.ufunc = np.add) -> NDArray[np.float64]:
        """Combine each route's own value with the largest such result among its components."""
        values = np.array(own, dtype=float)
        for k in reversed(self.parents_first):
            below = max((values[claim.route] for claim in self.routes[k].claims), default=0)
            values[k] = combine(values[k], below)
        return values

    def by_crew(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Sum values by stage, on the last axis, over the stages that each crew serves."""
        serves = [[stage.crew == k for k in range(len(self.crews))] for stage in self.stages]
        return values @ np.array(serves, dtype=float)

    def column(self, name: str) -> NDArray[Any]:
        """Return one field of all steps. The array is cached, and must not be changed."""
        if name not in self._columns:
            self._columns[name] = np.array([getattr(step, name) for step in self.steps])
        return self._columns[name]


def weakly_cached(function: Callable[[Owner], Fact]) -> Callable[[Owner], Fact]:
    """Cache a function of one object while that object lives. The result must not refer to it."""
    known: WeakKeyDictionary[Owner, Fact] = WeakKeyDictionary()

    @wraps(function)
    def recall(owner: Owner) -> Fact:
        if owner not in known:
            known[owner] = function(owner)
        return known[owner]

    return recall
