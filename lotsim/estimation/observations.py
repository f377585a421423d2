"""The figures of each replication, and the sample that accumulates them into a result."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lotsim.analytic.costs import TERMS
from lotsim.estimation import control_variates, pricing, slow_movers, stocks
from lotsim.estimation.percentiles import LeadTimeSample
from lotsim.estimation.pricing import BUFFER_PARTS, STOPPED, WAITING, at_buffers, at_machines
from lotsim.estimation.resources import ResourceSample
from lotsim.estimation.statistics.intervals import UNSEEN, Ratios, mean_interval, records
from lotsim.estimation.worlds import Experiment
from lotsim.model.plant import Mask, Matrix, Vector
from lotsim.notices import Notice
from lotsim.results.base import Interval, optional, table, weighted_mean
from lotsim.results.simulation import Checks, Performance
from lotsim.simulation import Measurements

# The tallies from which the variability of each series follows.
SERIES = {
    "arrival": ("arrivals", "gaps", "gaps_squared", "gap_changes_squared"),
    "batch_time": ("finishes", "batch_times", "batch_times_squared", "batch_time_changes_squared"),
}
BY_PRODUCT = ("stock", "wip", "shipped", "throughput")
WHOLE_COSTS = ("whole_cost", "whole_cost_at_targets")
# For the figures that waits are part of: the figure that shows them, and the one that sizes one.
OF_WAITS = {
    **dict.fromkeys(
        ("queueing", "buffer_inventory", "total", *WHOLE_COSTS), ("queueing", "buffer_inventory")
    ),
    **dict.fromkeys(("waits", "lead_time"), ("waits", "waits")),
}


def shipped(experiment: Experiment, measured: Measurements) -> Matrix:
    """By window and product, the units that leave in a year, counted as they were started."""
    finished = at_machines(experiment, measured, "finishes") * experiment.shop.batch_size
    return finished[:, experiment.plant.steps.last] / measured.years[:, None]


def figures(
    experiment: Experiment, measured: Measurements, units: dict[str, Matrix] | None = None
) -> dict[str, Matrix]:
    """By window: the measured costs, and each product's stock by cause, WIP and output."""
    steps, units = experiment.plant.steps, units or pricing.stock(experiment, measured)
    done = units["blocked"] + units["moving"]
    real = (np.sum(list(units.values()), axis=0) - done * steps.scrap) * steps.left
    output = shipped(experiment, measured)
    return {
        **pricing.price(experiment, measured, units),
        **(stocks.costs(experiment, measured) if experiment.network.stocks else {}),
        "stock": pricing.stock_by_cause(experiment, measured, units, output),
        "wip": steps.by_product(real),
        "shipped": output,
        "throughput": output * experiment.plant.yields,
    }


class Sample:
    """Replications of one experiment. Only a few numbers are kept of each."""

    def __init__(
        self,
        experiment: Experiment,
        coefficients: control_variates.Coefficients,
        end_effects: frozenset[str],
        one_wait: dict[str, float],
        seed: int,
        stock_sample: stocks.StockSample | None = None,
        notices: Sequence[Notice] = (),
    ) -> None:
        """`one_wait` is what one more wait of the costliest kind adds to a replication."""
        self.experiment, self.count, self.years = experiment, 0, 0.0
        self.stocks, self.notices = stock_sample, notices
        self._uncorrected_at_targets = 0.0  # summed over the replications
        self._offset_at_targets = 0.0
        self._coefficients, self._one_wait = coefficients, one_wait
        # What a run's start adds to a cost, its end takes away. Lead time is a ratio, and skewed.
        self._symmetric = end_effects - {"lead_time"}
        self._series: dict[str, array[float]] = defaultdict(partial(array, "d"))  # type: ignore[arg-type]
        self._ratios: dict[str, Ratios] = defaultdict(Ratios)
        self._sums: dict[str, Vector] = defaultdict(partial(np.zeros, len(experiment.plant.steps)))
        self._first_times: Matrix | None = None
        self._waiting = np.isin(pricing.causes_of(experiment), WAITING)
        self._resources = ResourceSample(experiment)
        has_orders = experiment.network.follows_orders
        self._orders = LeadTimeSample(experiment, seed) if has_orders else None

    def add(self, measured: Measurements) -> None:
        """Take in replications, one to a window."""
        experiment = self.experiment
        units = pricing.stock(experiment, measured)
        seen = figures(experiment, measured, units)
        if self.stocks:
            self.stocks.add(measured)
            # Each slice meets the targets with reorder points of its own, which biases it.
            self._uncorrected_at_targets += seen["held_stock_at_targets"].sum()
            in_slices = self._uncorrected_at_targets / self.stocks.count
            self._offset_at_targets = self.stocks.cost_at_targets() - in_slices
        if self._coefficients:
            controls = control_variates.controls(experiment, measured)
            seen = control_variates.adjusted(seen, controls, self._coefficients)
        stock, wip, output, throughput = map(seen.pop, BY_PRODUCT)
        series = pricing.with_sums(experiment, seen) | self._mean_times(stock, output)
        for name, values in series.items():
            self._series[name].extend(values.tolist())
        self._ratios["lead_time"].add(stock.sum(axis=2), output)
        self._ratios["parts"].add(stock, output[:, :, None])
        self._ratios["wip"].add(wip)
        self._ratios["throughput"].add(throughput)
        self._add_steps(measured, units)
        if experiment.has_stages:
            self._resources.add(measured)
        if self._orders:
            self._orders.add(measured)
        self.count += len(measured.years)
        self.years += measured.years.sum()

    def _mean_times(self, stock: Matrix, output: Matrix) -> dict[str, Vector]:
        """Return each replication's mean lead time and wait, by Little's law, linearised."""
        plant = self.experiment.plant
        both = np.stack([stock.sum(axis=2), stock[:, :, self._waiting].sum(axis=2)])
        if self._first_times is None:
            self._first_times = both.sum(axis=1) / np.maximum(output.sum(axis=0), 1e-300)
            self._first_times *= output.any(axis=0)
        prices = pricing.lead_time_prices(plant)[plant.steps.first]
        surplus = output - plant.steps.flow[plant.steps.first]
        lead_time, waits = ((both - self._first_times[:, None] * surplus) * prices).sum(axis=2)
        return {"lead_time": lead_time, "waits": waits}

    def _add_steps(self, measured: Measurements, units: dict[str, Matrix]) -> None:
        experiment, ratios, years = self.experiment, self._ratios, measured.years[:, None]
        steps, sizes = experiment.plant.steps, experiment.shop.batch_size

        def machines(*fields: str) -> Matrix:
            return at_machines(experiment, measured, *fields)

        ratios["time_per_drift"].add(machines(*STOPPED), machines("drifts"))
        ratios["completion_time"].add(machines("batch_times"), machines("finishes"))
        starts = machines("starts") / years
        held = units["forming"] + units["queueing"] + steps.before(units["blocked"], 0)
        ratios["buffer_wait"].add(held / sizes, starts)
        queued = units["queueing"] / sizes
        ratios["waits"].add(queued, starts)
        ratios["stage_waits"].add(steps.by_stage(queued), steps.by_stage(starts))
        for field in (field for fields in SERIES.values() for field in fields):
            self._sums[field] += at_buffers(experiment, measured, field).sum(axis=0)

    def values(self, name: str) -> list[float]:
        """A cost, or the mean `lead_time` or `waits`, of each replication."""
        values = self._series[name].tolist()
        if name.endswith("_at_targets"):
            return [value + self._offset_at_targets for value in values]
        if name not in ("lead_time", "waits"):
            return values
        # Centred on the products' own ratios, so that the figures agree to the last digit.
        parts, demand = self._ratios["parts"].intervals()[0], self.experiment.plant.demand
        times = (parts if name == "lead_time" else parts[:, self._waiting]).sum(axis=1)
        mean = np.average(times[demand > 0], weights=demand[demand > 0])
        return values if np.isnan(mean) else (np.array(values) - np.mean(values) + mean).tolist()

    def interval(self, name: str) -> Interval:
        """Return a figure's confidence interval, widened if few waits or shortages were seen."""
        found = mean_interval(self.values(name), name in self._symmetric)
        if name not in OF_WAITS:
            return found
        shown, sized = OF_WAITS[name]
        unseen = UNSEEN * self._one_wait[sized] / self.count
        least = unseen if np.mean(self.values(shown)) < unseen else 0.0
        if self.stocks and name in WHOLE_COSTS:
            least = max(least, self.stocks.unseen_cost())
        return Interval(mean=found.mean, half_width=max(found.half_width, least))

    def precision(self, name: str) -> float:
        """A figure's half-width as a share of its mean; for lead time, the worst product's.

        With many products it is the mean lead time's, since some of them hardly ever run.
        """
        if name == "lead_time" and not slow_movers.may_have_slow_movers(self.experiment.network):
            means, widths = self._ratios[name].intervals()
            shares = (widths / means)[self.experiment.plant.is_made]
            return float(np.nan_to_num(shares, nan=1.0).max())
        found = self.interval(name)
        return found.half_width / found.mean if found.mean else 0.0

    def results(self) -> dict[str, Any]:
        """Return the fields of a Simulation that are estimated from the replications."""
        experiment, real = self.experiment, self.experiment.has_stages
        has_defects = experiment.network.column("defect_drift_rate").any()
        waits, widths = map(experiment.plant.rows, self._ratios["waits"].intervals())
        is_rare = slow_movers.too_few_lots(experiment, self.years)
        lead_times = records(*np.where(is_rare, np.nan, self._ratios["lead_time"].intervals()))
        performance = self._performance(lead_times, is_rare) if real else None
        of_orders = performance.order_lead_time if performance else []
        return {
            "costs": {term: self.interval(term) for term in TERMS},
            "replications": self.count,
            "buffer_split": {part: self.interval(part) for part in BUFFER_PARTS},
            "outside_model": self.interval("outside_model") if real else None,
            "defect_cost": self.interval("defect_cost") if has_defects else None,
            "defect_costs": self.values("defect_cost") if has_defects else [],
            "whole_cost": self.interval("whole_cost") if real else None,
            "performance": performance,
            "checks": self._checks(),
            "totals": self.values("total"),
            "outside_model_totals": self.values("outside_model") if real else [],
            "lead_time": lead_times,
            "mean_lead_time": self.interval("lead_time"),
            "mean_lead_times": self.values("lead_time"),
            "mean_order_lead_time": _over_demand(experiment, of_orders),
            "mean_wait": self.interval("waits"),
            "waits": table(waits),
            "waits_half_width": table(widths),
            "stage_waits": self._ratios["stage_waits"].records(),
            **self._finished_stock(),
        }

    def _finished_stock(self) -> dict[str, Any]:
        half_lots, bunched = pricing.half_lots(self.experiment)
        if not self.stocks:
            return {"finished_stock": half_lots, "bunched_stock": bunched}
        held = self.interval("held_stock")
        return {
            "finished_stock": half_lots + held.mean,
            "bunched_stock": bunched,
            "finished_stock_half_width": held.half_width,
            "finished_stocks": [half_lots + cost for cost in self.values("held_stock")],
            "finished_stocks_at_targets": [
                half_lots + cost for cost in self.values("held_stock_at_targets")
            ],
            "whole_cost_at_targets": self.interval("whole_cost_at_targets"),
        }

    def _checks(self) -> Checks:
        """The simulated counterparts of equations 10, 12 and 17, and of the exponential times."""
        found = {}
        for name in ("time_per_drift", "completion_time", "buffer_wait"):
            found[name], found[f"{name}_half_width"] = self._ratios[name].intervals()
        for name, fields in SERIES.items():
            sums = (self._sums[field] for field in fields)
            found[f"{name}_cv"], found[f"{name}_correlation"] = variability(*sums)
        return Checks(**{name: table(self.experiment.plant.rows(x)) for name, x in found.items()})

    def _performance(self, lead_times: list[Interval | None], is_rare: Mask) -> Performance:
        ratios = self._ratios
        causes = pricing.causes_of(self.experiment)
        times = np.where(is_rare, np.nan, ratios["parts"].intervals()[0].T)
        parts = dict(zip(causes, times, strict=True))
        if "closed" in parts:
            parts["closed"] = parts["closed"] + parts.pop("closed_in_queue")
        return Performance(
            throughput=list(filter(None, ratios["throughput"].records())),
            lead_time=lead_times,
            wip=list(filter(None, ratios["wip"].records())),
            lead_time_parts={cause: optional(times) for cause, times in parts.items()},
            **self._resources.results(),
            **(self._orders.results() if self._orders else {}),
            **(self.stocks.results() if self.stocks else {}),
        )


def _over_demand(experiment: Experiment, by_product: list[Interval | None]) -> Interval | None:
    """Return the mean over all units, or None if it lacks more than a few slow movers."""
    demand = experiment.plant.demand
    known = {k: time for k, time in enumerate(by_product) if time and demand[k]}
    may_lack = slow_movers.NEGLIGIBLE_SHARE * slow_movers.may_have_slow_movers(experiment.network)
    if np.delete(demand, [*known]).sum() > may_lack * demand.sum():
        return None
    return weighted_mean([*known.values()], demand[[*known]])


def variability(
    count: Vector, sums: Vector, squares: Vector, changes: Vector
) -> tuple[Vector, ...]:
    """The coefficient of variation and the lag-1 correlation of a series, from its sums.

    The correlation comes from von Neumann's ratio of squared changes to the variance, and is NaN
    for a constant series.
    """
    total = np.where(count > 1, count, np.nan)
    mean, square = sums / total, squares / total
    variance = square - mean**2
    variance[variance <= 1e-10 * square] = 0  # rounding noise
    correlation = 1 - changes / total / (2 * np.where(variance > 0, variance, np.nan))
    return np.sqrt(variance) / np.where(mean > 0, mean, np.nan), np.clip(correlation, -1, 1)
