"""Options side by side: what each does to a shop, and what it saves."""

from typing import TYPE_CHECKING, Any, Literal

from lotsim.display import Displayable
from lotsim.model.plant import Policy
from lotsim.results import frames
from lotsim.results.base import Interval, PolicyField, Record, Result
from lotsim.results.columns import Column, in_calendar_days
from lotsim.results.recommendation import Service
from lotsim.results.simulation import Layout, Simulation
from lotsim.versions import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd

BASELINE = "baseline"  # its name in tables, which no option may have


class DemandLimit(Record):
    """The factor on all demand at which a first stage or crew is full."""

    factor: float
    resource: str


class Headroom(Record):
    """The highest demand with which the baseline kept up within a workable load."""

    load: float  # the highest that counts as workable
    factor: float = 1.0  # on all demand
    simulation: Simulation | None = None  # with that factor, if it is above 1
    too_much: float | None = None  # the least factor that it did not manage, if there was one


class PredictedSavings(Record):
    """A formula's prediction of an option's savings. None if it is undefined for either shop."""

    lead_time_saving: float | None
    whole_saving: float | None


class Ordering(Record):
    """Whether a formula orders the baseline and the options as the simulation does."""

    verdict: Literal["right", "wrong", "undecided", "undefined"]
    pairs: int  # that the simulation shows to differ
    wrong: int = 0  # of those


class OptionResult(Displayable, Record):
    """One option against the baseline. Savings are None if either is overloaded."""

    changes: str
    investment: float = 0.0  # dollars
    yearly_cost: float = 0.0  # dollars a year, as are the savings but the first
    policy: PolicyField
    simulation: Simulation
    lead_time_saving: Interval | None = None  # years, in the mean over all units demanded
    whole_saving: Interval | None = None
    scrap_saving: float | None = None  # which the whole cost does not count
    # Both, less the yearly cost. None if demand or a fill rate falls, since neither has a price.
    net_saving: Interval | None = None
    # For lead_time, whole_cost and net: 1 if a saving is shown, −1 if a loss is, and else 0.
    shown: dict[str, int] = {}
    payback: float | None = None  # years; None without an investment or a net saving that is shown
    payback_range: tuple[float, float] | None = None  # from the net saving's interval
    same_demand: bool = True
    demand_limit: DemandLimit
    models: dict[str, PredictedSavings] = {}
    notes: list[str] = []
    # False if it sets a fill rate or a reorder point for customers, or lowers a fill rate.
    same_fill_rates: bool = True
    # What whole reorder points take from its saving, if that is notable. The net saving lacks it.
    rounding_loss: float = 0.0

    @property
    def is_alike(self) -> bool:
        """Whether it serves the baseline's demand at its fill rates, so that costs compare."""
        return self.same_demand and self.same_fill_rates


class OptionComparison(Result):
    """A shop and its options, simulated on common random numbers.

    The simulations' costs are those at exactly the target fill rates. Their reorder points are the
    least whole ones that meet the targets.
    """

    format_version: int = FORMAT_VERSION
    versions: dict[str, str]
    command: str  # repeats the run, from the folder in which it is saved
    scenario: dict[str, Any]
    settings: dict[str, Any]
    baseline: Simulation
    baseline_policy: PolicyField
    demand_limit: DemandLimit
    options: dict[str, OptionResult]
    # For lead_time and net: the best option, and then those that it is not shown to beat.
    best: dict[str, list[str]] = {}
    orderings: dict[str, dict[str, Ordering]] = {}  # by lead_time or whole_cost, and formula
    levers: list[str] = []  # the options that lotsim chose
    headroom: Headroom | None = None  # tried with the levers
    # If all shops have their advised lots, the baseline with today's, as an option.
    todays_lots: OptionResult | None = None
    service: Service | None = None  # if any product is made to stock

    @property
    def layout(self) -> Layout:
        assert self.baseline.layout is not None
        return self.baseline.layout

    @property
    def simulations(self) -> dict[str, Simulation]:
        """The baseline's, and then each option's."""
        return {BASELINE: self.baseline} | {n: o.simulation for n, o in self.options.items()}

    def rows(self) -> list[frames.Row]:
        """A row for the baseline and for each option. Times are in years."""
        shops, options = self.simulations.values(), self.options.values()

        def of_options(name: str, baseline: object = None, is_interval: bool = False) -> Column:
            values = [baseline, *(getattr(option, name) for option in options)]
            return Column(name, values, is_interval=is_interval)

        times = [
            Column("lead_time", [seen.mean_lead_time for seen in shops], is_interval=True),
            Column("lead_time_p95", [*map(lead_time_95, shops)], is_interval=True),
            of_options("lead_time_saving", is_interval=True),
        ]
        limits = [self.demand_limit, *(option.demand_limit for option in options)]
        columns = [
            Column("option", [*self.simulations]),
            of_options("changes"),
            Column("status", [seen.status if seen.settled else "unsettled" for seen in shops]),
            Column("bottleneck", [*map(bottleneck, shops)]),
            Column("load", [s.performance and s.performance.bottleneck_load for s in shops]),
            Column("demand_limit", [limit.factor for limit in limits]),
            *times,
            Column("whole_cost", [seen.whole_cost for seen in shops], is_interval=True),
            *(of_options(name, is_interval=True) for name in ("whole_saving", "net_saving")),
            *map(of_options, ("scrap_saving", "investment", "yearly_cost", "payback")),
            *(in_calendar_days(column, self.layout) for column in times),
        ]
        for model in next(iter(options)).models if options else ():
            for name in PredictedSavings.model_fields:
                said = [getattr(option.models[model], name) for option in options]
                columns.append(Column(f"{name}_{model}", [None, *said]))
        if self.service:
            columns += [of_options("same_fill_rates", True), of_options("rounding_loss")]
        return frames.rows_of(columns)

    def to_frame(self) -> "pd.DataFrame":
        """A row for the baseline and for each option: load, lead time, cost and payback."""
        return frames.frame(self.rows()).set_index("option")

    def product_rows(self) -> list[frames.Row]:
        return [
            {"option": name} | row
            for name, seen in self.simulations.items()
            for row in frames.product_rows(seen, seen.layout)
        ]

    @property
    def policies(self) -> dict[str, Policy]:
        """The baseline's, and then each option's."""
        return {BASELINE: self.baseline_policy} | {n: o.policy for n, o in self.options.items()}

    def lot_rows(self) -> list[frames.Row] | None:
        """A row for each shop and step, if the shops were given their best lots."""
        return frames.policy_rows(self.policies, self.layout) if self.todays_lots else None

    def products_frame(self) -> "pd.DataFrame":
        """A row per option and product: output, WIP and lead times."""
        return frames.frame(self.product_rows())


def bottleneck(seen: Simulation) -> str | None:
    """The stage that is overloaded, or else the stage or crew with the highest load."""
    if seen.performance:
        return seen.performance.bottleneck
    return seen.overload.stage if seen.overload else None


def lead_time_95(seen: Simulation) -> Interval | None:
    """The time within which 95% of the orders are done, over all units demanded."""
    return seen.performance.overall_lead_time_percentiles.get("95") if seen.performance else None
