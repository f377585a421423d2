"""The result of simulating one policy in one world."""

from typing import TYPE_CHECKING, Literal

from lotsim.analytic.formulas import PAPER
from lotsim.model.plant import Plant
from lotsim.model.timetable import Timetable
from lotsim.results import frames
from lotsim.results.base import Interval, Record, Result, StepValues, figure_of
from lotsim.results.stock_curve import StockCurve
from lotsim.wording import listed

if TYPE_CHECKING:
    import pandas as pd


class OverloadedResource(Record):
    """A stage's machines, a stage's operators or a crew that cannot keep up."""

    name: str
    stage: str  # for a crew, the busiest stage that it serves
    cause: str
    load: float | None = None  # None if only its growing backlog showed the overload
    is_certain: bool = True  # False if it would keep up with fewer changeovers than expected

    def __str__(self) -> str:
        return self.name if self.load is None else f"{self.name} ({self.load:.1%})"


class Overload(Record):
    """Where queues grow without limit, and why. `stage` and `cause` describe the worst place."""

    stage: str
    cause: str
    throughput: list[Interval] | None = None  # good units a year, by product
    others: list[OverloadedResource] = []  # from the worst down

    def __str__(self) -> str:
        sentences = [f"{self.stage} is overloaded: {self.cause}"]
        for is_certain, label in ((True, "Also"), (False, "Depending on changeovers, also")):
            if names := [str(other) for other in self.others if other.is_certain == is_certain]:
                sentences.append(f"{label} overloaded: {listed(names, 6)}")
        return ". ".join(sentences)


class Pilot(Record):
    """The series from which the warm-up was chosen, averaged over the pilot runs."""

    years: float
    cost: list[float]  # dollars a year, without the forming stock, which starts in steady state
    batches_waiting: list[float]


class Layout(Record):
    """A plant's names, routes and working time: what tables and figures need of its scenario."""

    products: list[str]
    stages: list[str]
    routes: list[list[int]]  # by product, the numbers of the stages that it visits
    demand: list[float]  # from outside the plant
    machines: list[int]
    has_costs: bool
    hours_per_year: float | None
    hours_per_day: float | None
    # With a calendar, a year is so many weeks, and times run through nights and weekends.
    weeks_per_year: float | None = None
    stage_calendars: list[str] = []
    crews: list[str] = []
    people: list[int] = []  # by crew
    stage_crews: list[str] = []  # by stage, if there are crews; empty for one that has none
    crew_calendars: list[str] = []
    ovens: list[int] = []  # the numbers of the stages that run loads
    floor: list[str] = []  # which of calendars, crews, changeovers, ovens and maintenance it has
    in_paper_terms: bool = False  # whether it uses no field that the paper's formula ignores
    # By product, if any is made from others. The total includes what its parents use.
    total_demand: list[float] = []
    is_component: list[bool] = []

    @property
    def is_made(self) -> list[bool]:
        """By product, whether customers or other products need any of it."""
        return [demand > 0 for demand in self.total_demand or self.demand]

    @property
    def days_per_year(self) -> float | None:
        """With a calendar, the calendar days in a year."""
        return self.weeks_per_year and 7 * self.weeks_per_year

    @property
    def stage_hours(self) -> list[float]:
        """With a calendar, each stage's hours a week."""
        return [Timetable.parse(text).hours_per_week for text in self.stage_calendars]

    @property
    def crew_hours(self) -> list[float]:
        """With a calendar, each crew's hours a week."""
        return [Timetable.parse(text).hours_per_week for text in self.crew_calendars]

    @staticmethod
    def of(plant: Plant) -> "Layout":
        return Layout(
            products=list(plant.products),
            stages=list(plant.stages),
            routes=[list(plant.route(i)) for i in range(len(plant.products))],
            demand=plant.demand.tolist(),
            machines=plant.machines.tolist(),
            has_costs=plant.has_costs,
            hours_per_year=plant.hours_per_year,
            hours_per_day=plant.hours_per_day,
            weeks_per_year=plant.weeks_per_year,
            stage_calendars=[str(hours) for hours in plant.stage_hours if hours],
            crews=[crew.name for crew in plant.crews],
            people=[crew.people for crew in plant.crews],
            stage_crews=list(plant.crew) if plant.crews else [],
            crew_calendars=[
                str(c.calendar or plant.calendar) for c in plant.crews if plant.calendar
            ],
            ovens=sorted(set(plant.steps.stage[plant.steps.is_oven].tolist())),
            floor=plant.floor_features,
            in_paper_terms=not PAPER.ignored_fields(plant),
            total_demand=plant.total_demand.tolist() if plant.bill.parent.size else [],
            is_component=plant.bill.is_component.tolist() if plant.bill.parent.size else [],
        )


class Checks(Record):
    """The simulated counterparts of the paper's assumptions. Times are in years."""

    time_per_drift: StepValues
    time_per_drift_half_width: StepValues
    completion_time: StepValues
    completion_time_half_width: StepValues
    buffer_wait: StepValues  # of a unit, before the stage
    buffer_wait_half_width: StepValues
    arrival_cv: StepValues  # of the gaps between batches becoming ready
    arrival_correlation: StepValues
    batch_time_cv: StepValues
    batch_time_correlation: StepValues


ReorderPointSource = Literal["given", "safety_stock", "fill_rate", "default"]


class Performance(Record):
    """Throughput, lead times, WIP, stocks and loads, in the worlds whose stages are connected."""

    throughput: list[Interval]  # units a year, by product
    lead_time: list[Interval | None]  # years, by product
    machine_utilisation: list[Interval]  # by stage, as are the rest
    operator_utilisation: list[Interval]
    machine_states: dict[str, list[float]]  # the share of machine time in each state
    # Results of format 1 lack the rest.
    wip: list[Interval] = []  # units in the shop, by product
    bottleneck: str | None = None  # the stage or crew with the highest load
    load: list[float] = []  # by stage: set-up, running, repair and maintenance, but no waits
    lead_time_parts: dict[str, list[float | None]] = {}  # years, by cause and product
    # Results of format 2 lack the rest. On a floor, shares are of a stage's or a crew's own hours.
    bottleneck_load: float | None = None  # for an oven, as if its loads were full
    bottleneck_is_crew: bool = False
    crew_load: list[Interval] = []  # by crew
    changeovers: list[float | None] = []  # by stage that has repeats, the share of other set-ups
    oven_fill: list[float | None] = []  # by oven, the batches in its loads over those that fit
    # The years within which a share of the orders is done, under the keys "50", "90" and "95". An
    # entry is None if too few orders finished. Only worlds that connect the stages have them.
    lead_time_percentiles: dict[str, list[Interval | None]] = {}  # by product
    overall_lead_time_percentiles: dict[str, Interval | None] = {}  # over all units demanded
    orders_measured: list[int] = []  # by product, those on which its percentiles rest
    # By product, if any has a service_level: that level, and the lead time at it.
    service_level: list[float | None] = []
    service_lead_time: list[Interval | None] = []
    # By product, the mean years from an order's release until its own last unit leaves.
    order_lead_time: list[Interval | None] = []
    # The rest are by product, and empty unless some product is made to stock or is a component.
    # They are None for a product that is neither, and amounts are in good units.
    made_to_stock: list[bool] = []
    reorder_point: list[int | None] = []
    reorder_point_source: list[ReorderPointSource | None] = []
    safety_stock: list[float | None] = []  # the reorder point less the demand in working_lead_time
    fill_rate: list[Interval | None] = []  # None for a component without customers
    fill_rate_target: list[float | None] = []
    stock: list[Interval | None] = []  # on hand, with what is set aside for lots that are waiting
    backorders: list[Interval | None] = []  # owed to customers and to the lots of parents
    stock_price: list[float | None] = []  # dollars a year for one unit on hand
    stock_curve: list[StockCurve | None] = []  # None for a component without customers
    # The mean and standard deviation of a lot's lead time, in years of the plant's working hours.
    working_lead_time: list[float | None] = []
    working_lead_time_sd: list[float | None] = []


class Simulation(Result):
    """Simulated yearly costs with 95% intervals, or the reason why there are none."""

    status: Literal["steady", "overloaded"]
    world: str
    costs: dict[str, Interval] | None = None
    replications: int = 0
    years: float = 0.0  # observed in each replication
    warmup: float = 0.0
    parts: int = 1  # runs among which those years are divided, each with its own warm-up
    seed: int
    overload: Overload | None = None
    # False if the runs may be too short for the shop to settle; no verdict is then given.
    settled: bool = True
    buffer_split: dict[str, Interval] | None = None  # forming, queueing and blocked
    outside_model: Interval | None = None
    performance: Performance | None = None
    checks: Checks | None = None
    pilot: Pilot | None = None
    totals: list[float] = []  # by replication
    outside_model_totals: list[float] = []
    resolution: dict[str, float] = {}  # by term, what one more costly event would add
    layout: Layout | None = None
    # Dollars a year: the simulated stock of components and of products made to stock, and half a
    # lot of the others.
    finished_stock: float | None = None
    bunched_stock: float = 0.0  # the most that it may really add, where last batches are split
    whole_cost: Interval | None = None  # the total, outside_model, finished_stock and defect_cost
    scrap_loss: float | None = None  # dollars a year, in no total
    # Times are in years. The means are over all units demanded.
    lead_time: list[Interval | None] = []  # by product
    mean_lead_time: Interval | None = None
    mean_lead_times: list[float] = []  # by replication
    mean_order_lead_time: Interval | None = None
    mean_wait: Interval | None = None  # for machines, along a whole route
    waits: StepValues = []  # of a ready batch for a machine
    waits_half_width: StepValues = []
    stage_waits: list[Interval | None] = []
    defect_cost: Interval | None = None  # dollars a year, if any machine runs on after a drift
    defect_costs: list[float] = []  # by replication
    lot_size: list[float] = []  # by product, the good units that one released lot yields
    # The rest are given only where stock is simulated. The lists are by replication.
    finished_stock_half_width: float = 0.0
    finished_stocks: list[float] = []
    # These are as if each product with a target fill rate met it exactly, which generally takes a
    # reorder point between two whole numbers. They include the uncertainty of that point.
    finished_stocks_at_targets: list[float] = []
    whole_cost_at_targets: Interval | None = None

    @property
    def total(self) -> Interval | None:
        return self.costs["total"] if self.costs else None

    @property
    def reorder_points(self) -> dict[str, int]:
        """The reorder points that were simulated, by product name."""
        if not (self.performance and self.layout):
            return {}
        pairs = zip(self.layout.products, self.performance.reorder_point, strict=False)
        return {name: point for name, point in pairs if point is not None}

    def figure(self, name: str) -> Interval | None:
        """A cost term, `whole_cost`, `whole_cost_at_targets`, or a mean `lead_time` or `waits`."""
        if name == "whole_cost_at_targets":
            return self.whole_cost_at_targets or self.whole_cost
        return figure_of(self, name)

    def replicates(self, name: str) -> list[float]:
        """Each replication's `total`, `whole_cost`, `whole_cost_at_targets` or `lead_time`."""
        if name not in ("whole_cost", "whole_cost_at_targets"):
            return self.totals if name == "total" else self.mean_lead_times
        stocks = self.finished_stocks if name == "whole_cost" else self.finished_stocks_at_targets
        stocks = stocks or [self.finished_stock or 0.0] * len(self.totals)
        defects = self.defect_costs or [0.0] * len(self.totals)
        parts = zip(self.totals, self.outside_model_totals, defects, stocks, strict=False)
        return [sum(costs) + stock for *costs, stock in parts]

    def products_frame(self) -> "pd.DataFrame":
        """A row per product: throughput, WIP, and lead time with its causes and percentiles."""
        return frames.frame(frames.product_rows(self, self.layout))

    def stages_frame(self) -> "pd.DataFrame":
        """A row per stage: load, wait, and how its machines spend their time."""
        return frames.frame(frames.stage_rows(self, self.layout))

    def crews_frame(self) -> "pd.DataFrame":
        """A row per crew: its people, hours and load."""
        return frames.frame(frames.crew_rows(self, self.layout))

    def steps_frame(self) -> "pd.DataFrame":
        """A row per step: the wait for a machine, and the simulated checks."""
        return frames.frame(frames.step_rows(self, self.layout))

    def to_frame(self) -> "pd.DataFrame":
        """A row per term, with its mean and half-width. Empty if the shop is overloaded."""
        import pandas as pd

        rows = [(term, cost.mean, cost.half_width) for term, cost in (self.costs or {}).items()]
        return pd.DataFrame(rows, columns=["term", "mean", "half_width"]).set_index("term")
