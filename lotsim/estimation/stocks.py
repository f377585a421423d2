"""The stocks of components and of products made to stock: their costs, fill rates and curves."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.special import expit

from lotsim.estimation.fill_rates import ShortfallCurves
from lotsim.estimation.statistics.intervals import UNSEEN, Ratios, records
from lotsim.estimation.statistics.quantiles import SECTIONS
from lotsim.estimation.worlds import Experiment
from lotsim.model.plant import Matrix, Vector
from lotsim.model.stocks import by_product, target_fill_rates, unit_prices
from lotsim.results.base import optional
from lotsim.results.stock_curve import StockCurve
from lotsim.simulation import Calendar, Measurements
from lotsim.simulation.shortfalls import Shortfalls

# The fill rates at which a curve is stored. They are closest near 100%, where it bends most.
CURVE_FILL_RATES = np.array([0, *expit(np.arange(-12, 29) / 3), 0.99999])


def _curves(experiment: Experiment, parts: list[Shortfalls], product: int) -> ShortfallCurves:
    stock = experiment.network.stocks[experiment.route_of[product]]
    return ShortfallCurves(parts, stock, experiment.stocks.order_size[product])


def costs(experiment: Experiment, measured: Measurements) -> dict[str, Vector]:
    """Return by window the yearly cost of the stocks, as simulated and at their target fill rates.

    A provisional reorder point is replaced by the one that meets the target in these windows.
    """
    on_hand, set_aside = (
        experiment.by_product(measured[name]) / measured.years[:, None]
        for name in ("on_hand", "set_aside")
    )
    at_targets, wanted = on_hand.copy(), target_fill_rates(experiment.plant)
    for k in np.flatnonzero(wanted).tolist():
        both = _curves(experiment, [measured.shortfalls], k).on_hand_at(wanted[k])
        at_point, at_targets[:, k] = set_aside[:, k] + np.array(both)
        if experiment.is_provisional and experiment.follows_fill_rate[k]:
            on_hand[:, k] = at_point
    prices = unit_prices(experiment.plant)
    return {"held_stock": on_hand @ prices, "held_stock_at_targets": at_targets @ prices}


def _working_years(calendar: Calendar, times: Vector) -> Vector:
    """Convert times on the clock to years of working hours since the start."""
    if not calendar.spans:
        return times
    edges = sorted({0.0, calendar.week, *np.ravel(calendar.spans) % calendar.week})
    weeks, rest = np.divmod(times, calendar.week)
    within = np.interp(rest, edges, [calendar.open_time(0, edge) for edge in edges])
    return (weeks * calendar.open_a_week + within) / calendar.share


class StockSample:
    """The stocks of an experiment, summed over replications. Arrays are by product."""

    def __init__(self, experiment: Experiment, shortage_years: Vector) -> None:
        """`shortage_years` is by route roughly how long one shortage can last."""
        self._experiment, self.count, self._years = experiment, 0, 0.0
        self._shortage_years = experiment.by_product(shortage_years)
        self._ratios: dict[str, Ratios] = defaultdict(Ratios)
        self._sections: list[Shortfalls] = []  # which take the replications in rotation

    def add(self, measured: Measurements) -> None:
        """Take in replications, one to a window."""
        network, ratios = self._experiment.network, self._ratios
        placed, years = self._experiment.by_product, measured.years[:, None]
        for name in ("on_hand", "set_aside", "backorders"):
            ratios[name].add(placed(measured[name]) / years)
        demanded = placed(measured["demanded"])
        ratios["short"].add(np.maximum(demanded - placed(measured["supplied"]), 0), demanded)
        for window, orders in enumerate(measured.orders):
            ends = (_working_years(network.calendar, orders[end]) for end in ("done", "released"))
            routes, times = orders["route"], np.subtract(*ends)
            lots, sums, squares = (
                placed(np.bincount(routes, times**power, len(network.routes)).astype(float))[None]
                for power in range(3)
            )
            ratios["lead_time"].add(sums, lots)
            ratios["lead_time_squared"].add(squares, lots)
            place = slice(self.count % SECTIONS, self.count % SECTIONS + 1)
            new = measured.shortfalls.windows(slice(window, window + 1))
            self._sections[place] = [Shortfalls.joined([*self._sections[place], new]).merged(1)]
            self.count += 1
        self._years += years.sum()

    def _curves(self, product: int) -> ShortfallCurves:
        return _curves(self._experiment, self._sections, product)

    def _unseen(self) -> tuple[Vector, Vector]:
        """Return the share of demand short, and the backorders, that the runs could have missed.

        Shortages come in spells. Runs with few of them show both a low mean and a small spread, so
        these amounts are added to the half-widths.
        """
        demand, years = self._experiment.plant.total_demand, self._shortage_years
        years = years + self._experiment.stocks.order_size / np.where(demand > 0, demand, 1)
        short = np.minimum(UNSEEN * years / self._years, 1)
        return short, short * demand * years / 2

    def unseen_cost(self) -> float:
        """Return the cost of the most backorders that one stock's runs could have missed.

        A backorder adds a unit to the sum of stock and work in process, which is otherwise steady.
        It is part of the stock's own noise, and so no larger.
        """
        units = np.minimum(self._unseen()[1], self._ratios["on_hand"].intervals()[1])
        return float(np.max(units * unit_prices(self._experiment.plant)))

    def fill_rates(self) -> tuple[Vector, Vector]:
        """Return the fill rates and their half-widths. They are NaN without customers."""
        short, widths = self._ratios["short"].intervals()
        return 1 - short, np.minimum(widths + self._unseen()[0], 1)

    def demand_in_lead_time(self) -> tuple[Vector, Vector]:
        """Return its means and their half-widths. They are NaN where no lot was finished."""
        means, widths = self._ratios["lead_time"].intervals()
        demand = self._experiment.plant.total_demand
        return means * demand, widths * demand

    def least_reorder_point(self, product: int, fill_rate: float) -> tuple[int, float]:
        """Return the least whole point that meets a fill rate, and the half-width of that rate."""
        curves = self._curves(product)
        point = np.ceil(curves.reorder_points_for(fill_rate))
        width = _ratio(curves.short(point), curves.open_years)[1][0]
        return int(point[0]), width + self._unseen()[0][product]

    def cost_at_targets(self) -> float:
        """Return the yearly cost of the stocks at their target fill rates, over all the runs."""
        on_hand, set_aside = (self._ratios[n].intervals()[0] for n in ("on_hand", "set_aside"))
        wanted = target_fill_rates(self._experiment.plant)
        for k in np.flatnonzero(wanted).tolist():
            curves = self._curves(k)
            free = curves.on_hand(curves.reorder_points_for(wanted[k])).sum() / curves.years.sum()
            on_hand[k] = free + set_aside[k]
        return float(on_hand @ unit_prices(self._experiment.plant))

    def results(self) -> dict[str, Any]:
        """Return the fields of a Performance that describe stocks."""
        experiment, ratios, stocks = self._experiment, self._ratios, self._experiment.stocks
        points, unseen = experiment.reorder_points, self._unseen()
        targets = target_fill_rates(experiment.plant)

        def held(figures: Vector) -> Vector:
            return np.where(stocks.held, figures, np.nan)

        on_hand, on_hand_widths = ratios["on_hand"].intervals()
        backorders, backorder_widths = ratios["backorders"].intervals()
        time, squared = (ratios[n].intervals()[0] for n in ("lead_time", "lead_time_squared"))
        is_given = ~np.isnan(by_product(experiment.plant, experiment.shop.policy.reorder_point))
        sources = np.select(
            [is_given, experiment.follows_fill_rate, stocks.to_choose, stocks.held],
            np.array(["given", "fill_rate", "safety_stock", "default"]),
            "",
        )
        extras = np.transpose([*ratios["set_aside"].intervals(), *unseen])
        return {
            "made_to_stock": stocks.made_to_stock.tolist(),
            "reorder_point": optional(points),
            "reorder_point_source": [source or None for source in sources.tolist()],
            "safety_stock": optional(points - self.demand_in_lead_time()[0]),
            "fill_rate": records(*self.fill_rates()),
            "fill_rate_target": [rate or None for rate in targets.tolist()],
            "stock": records(held(on_hand), on_hand_widths),
            "backorders": records(held(backorders), backorder_widths + unseen[1]),
            "stock_price": optional(held(unit_prices(experiment.plant))),
            "stock_curve": [
                _stored_curve(self._curves(k), *extras[k]) if size else None
                for k, size in enumerate(stocks.order_size)
            ],
            "working_lead_time": optional(held(time)),
            "working_lead_time_sd": optional(held(np.sqrt(np.maximum(squared - time**2, 0)))),
        }


def _ratio(sums: Matrix, years: Matrix) -> tuple[Vector, Vector]:
    ratios = Ratios()
    ratios.add(sums, years)
    return ratios.intervals()


def _stored_curve(
    curves: ShortfallCurves,
    set_aside: float,
    set_aside_width: float,
    unseen_short: float,
    unseen_backorders: float,
) -> StockCurve:
    points = np.unique(np.ceil(curves.reorder_points_for(CURVE_FILL_RATES)))
    short, short_widths = _ratio(curves.short(points), curves.open_years)
    stock, stock_widths = _ratio(curves.on_hand(points), curves.years)
    backorders, backorder_widths = _ratio(curves.backorders(points), curves.years)
    columns = {
        "fill_rate": np.clip(1 - short, 0, 1),
        "fill_rate_half_width": np.minimum(short_widths + unseen_short, 1),
        "stock": stock + set_aside,
        "stock_half_width": stock_widths + set_aside_width,
        "backorders": backorders,
        "backorders_half_width": backorder_widths + unseen_backorders,
    }
    stored = {name: [float(f"{x:.7g}") for x in column] for name, column in columns.items()}
    return StockCurve(reorder_point=points.astype(int).tolist(), **stored)
