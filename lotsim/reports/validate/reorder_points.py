"""How the textbook's rules and the formulas set one shop's reorder points."""

from collections.abc import Sequence

import numpy as np

from lotsim.experiments.reorder_checks import RULE_NAMES
from lotsim.experiments.scoring import percent_error
from lotsim.reports.elements import NO_TABLE, Finding, Ranking, Table, sentences
from lotsim.reports.shared.units import fraction_unit, plain_unit
from lotsim.results.base import weighted_mean
from lotsim.results.numbers import fixed, percent
from lotsim.results.reorder_points import CLEAR_MISS, ReorderCheck
from lotsim.results.validation import Validation

QUESTION = "Does the textbook's safety stock meet the fill rate?"
MISSED = (
    f"A target is missed if the unfilled share is shown to be over {CLEAR_MISS:g} times that "
    "allowed."
)


def explanation(models: Sequence[str]) -> str:
    """Say what the rules are given, and what their stock is compared with."""
    return sentences(
        "The normal rule is that of ERP systems. The undershoot rule also allows for the size of "
        "orders and a variable lead time. Both are given the simulated lead time, so their errors "
        "are their own.",
        "A formula uses its own lead time." * bool(set(models) - set(RULE_NAMES)),
        "The least stock is that which meets the target in the simulation.",
        MISSED,
    )


def reorder_finding(validation: Validation) -> Finding:
    """State each rule's fill rate and stock over all products, under the main policy."""
    if validation.focus is None:
        return Finding(QUESTION, "")
    result, layout = validation.policies[validation.focus], validation.layout
    if not (result.last.settled and (seen := result.last.performance) and any(seen.made_to_stock)):
        return Finding(QUESTION, "")
    if not result.reorder_points:
        return Finding(QUESTION, "To find out, give the products a fill_rate to aim at.")
    demand = dict(zip(layout.products, layout.demand, strict=True))
    price = dict(zip(layout.products, seen.stock_price, strict=True))
    by_model: dict[str, list[ReorderCheck]] = {}
    for check in result.reorder_points:
        by_model.setdefault(check.model, []).append(check)
    unit, rows, said = fraction_unit([x.fill_rate for x in result.reorder_points]), [], []
    for model, checks in by_model.items():
        weights = [demand[x.product] for x in checks]
        prices = [price[x.product] or 0 for x in checks]
        prices = prices if any(prices) else [1] * len(checks)
        rate = weighted_mean([x.fill_rate for x in checks], weights)
        target = float(np.average([x.target for x in checks], weights=weights))
        stock = weighted_mean([x.stock for x in checks], prices)
        excess = percent_error(stock.mean, weighted_mean([x.least_stock for x in checks], prices))
        missed = f"{sum(x.misses for x in checks):,} of {len(checks):,}"
        rows.append([model, unit.cell(rate), unit.cell(target), missed, percent(excess)])
        if model in RULE_NAMES:
            said.append(_outcome(model, checks))
    header = ["Set by", "Fill rate", "Target", "Targets\nmissed", "Stock above\nthe least"]
    note = f"Over all units demanded, under '{validation.focus}'. {explanation([*by_model])}"
    return Finding(QUESTION, sentences(*said), Table("", header, rows, note=note))


def _outcome(rule: str, checks: list[ReorderCheck]) -> str:
    """Name the product whose target a rule misses by the most."""
    if not (missed := [check for check in checks if check.misses]):
        return f"The {rule} is not shown to miss any target."
    worst = max(missed, key=lambda check: check.target - check.fill_rate.mean)
    which = f"{len(missed):,} targets, most of all" if missed[1:] else "the target"
    rate = fraction_unit([worst.fill_rate]).cell(worst.fill_rate)
    return f"The {rule} misses {which} for {worst.product}: {rate} against {100 * worst.target:g}%."


def reorder_table(validation: Validation, name: str) -> Table:
    """Return each product's reorder point by each rule and formula, and what it attains."""
    place = {product: k for k, product in enumerate(validation.products)}
    checks = sorted(validation.policies[name].reorder_points, key=lambda x: place[x.product])
    if not checks:
        return NO_TABLE
    rate, units = fraction_unit([x.fill_rate for x in checks]), plain_unit(x.stock for x in checks)
    columns = {
        "Product": [x.product for x in checks],
        "Set by": [x.model for x in checks],
        "Reorder point": [fixed(x.reorder_point) for x in checks],
        "Least needed": [fixed(x.least_reorder_point) for x in checks],
        "Fill rate": [rate.cell(x.fill_rate) + ("*" if x.misses else " ") for x in checks],
        "Target": [f"{100 * x.target:g}%" for x in checks],
        "Stock": [units.cell(x.stock) for x in checks],
        "Least stock": [units.cell(x.least_stock) for x in checks],
    }
    note = (
        "* misses the target. Stock is the mean number of units on hand. Each figure holds while "
        "the other products keep their simulated reorder points."
    )
    gaps = Ranking([x.target - x.fill_rate.mean for x in checks], "furthest below their targets")
    return Table.of_columns(f"Reorder points under '{name}'", columns, 2, note, gaps)
