"""How well the stocks serve their customers, and what another fill rate would take."""

import math
from collections.abc import Sequence

from lotsim.reports.elements import NO_TABLE, Finding, Table, sentences
from lotsim.reports.shared.units import fraction_unit, plain_unit
from lotsim.results.numbers import dollars, fixed
from lotsim.results.reorder_points import misses
from lotsim.results.simulation import Layout, Simulation
from lotsim.results.stock_curve import StockCurve
from lotsim.wording import listed

QUESTION = "How much is supplied from stock?"
FILL_RATES = (0.9, 0.95, 0.98, 0.99, 0.995)
MOST_NAMED = 3  # products, in a sentence or as columns
NOTABLE = 0.01  # of the whole cost


def curves(seen: Simulation) -> dict[int, StockCurve]:
    """Return the curves of the products that are made to stock, by product number."""
    if not (found := seen.performance):
        return {}
    return {
        k: curve for k, curve in enumerate(found.stock_curve) if curve and found.made_to_stock[k]
    }


def span(fill_rates: Sequence[float]) -> str:
    """Return the range of some fill rates, such as '97.5% to 99.0%'."""
    ends = map(fraction_unit(fill_rates).cell, (min(fill_rates), max(fill_rates)))
    return " to ".join(dict.fromkeys(ends))


def fill_rate_finding(seen: Simulation, layout: Layout, remark: str = "") -> Finding:
    """State the fill rates, and name the products that miss their targets."""
    found = seen.performance
    rates = {k: rate for k, rate in enumerate(found.fill_rate if found else ()) if rate}
    if not (found and rates):
        return Finding(QUESTION, "")
    unit, targets = fraction_unit(rates.values()), found.fill_rate_target
    if len(rates) <= MOST_NAMED:
        each = [f"{unit.cell(rate)} for {layout.products[k]}" for k, rate in rates.items()]
        said = f"The fill rate is {listed(each)}."
    else:
        said = f"The products' fill rates are {span([rate.mean for rate in rates.values()])}."
    missed = [
        f"{layout.products[k]} ({unit.cell(rates[k].mean)} against {100 * target:g}%)"
        for k in sorted(rates, key=lambda k: rates[k].mean)
        if (target := targets[k]) and misses(rates[k], target)
    ]
    short = f"The target is missed for {listed(missed)}." if missed else ""
    return Finding(QUESTION, sentences(said, remark, short, _at_targets(seen)))


def _at_targets(seen: Simulation) -> str:
    """State the cost of meeting the targets, if it is notable and not just a matter of rounding."""
    now, then, found = seen.whole_cost, seen.whole_cost_at_targets, seen.performance
    if not (now and then and found):
        return ""
    extra = then.mean - now.mean
    is_off = any(
        abs(curve.reorder_point_for(target) - (found.reorder_point[k] or 0)) > 1
        for k, curve in curves(seen).items()
        if (target := found.fill_rate_target[k])
    )
    if not is_off or abs(extra) <= then.half_width + NOTABLE * now.mean:
        return ""
    change = f"{dollars(abs(extra))} a year {'more' if extra > 0 else 'less'}"
    return f"Reorder points that just meet the targets would cost about {change}."


def trade_off_table(seen: Simulation, layout: Layout) -> Table:
    """Return the stock that it takes to give all products made to stock each of `FILL_RATES`."""
    if not (seen.performance and (by_product := curves(seen))):
        return NO_TABLE
    columns = {"Fill rate": [f"{100 * rate:g}%" for rate in FILL_RATES]}
    units, costs = [0.0] * len(FILL_RATES), [0.0] * len(FILL_RATES)
    for k, curve in by_product.items():
        points = [math.ceil(curve.reorder_point_for(rate)) for rate in FILL_RATES]
        if len(by_product) <= MOST_NAMED:
            columns[f"Reorder point of {layout.products[k]}"] = list(map(fixed, points))
        for row, point in enumerate(points):
            units[row] += (stock := curve.at(point).stock.mean)
            costs[row] += stock * (seen.performance.stock_price[k] or 0)
    columns["Stock (units)"] = list(map(plain_unit(units, 3).cell, units))
    if any(costs):
        columns["Holding cost ($/year)"] = list(map(plain_unit(costs, 3).cell, costs))
    note = "Each row gives every product that is made to stock this fill rate, with the same lots."
    return Table.of_columns("Stock against fill rate", columns, note=note)
