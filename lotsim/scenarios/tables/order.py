"""The order of the stages along the line, which sorting a table's rows can destroy.

Three things bear witness to it: the order of each product's rows, numbers in the stages' names,
and the value of a unit, which rises along the line.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from lotsim.scenarios.faults import listed, shown
from lotsim.scenarios.tables.grid import TableError

# For each product, the unit_cost at each stage (or None), in the order of the product's rows.
UnitCosts = Mapping[str, Mapping[str, Any]]

_REMEDY = (
    "Add a column stage_order that numbers the stages along the line or, if products take "
    "different routes, a column named step that numbers each product's rows."
)


def line_order(first: list[str], costs: UnitCosts) -> tuple[list[str], str | None]:
    """The stages in line order, given their order of first appearance, and a mention if due."""
    if any(None in cost.values() for cost in costs.values()):
        return rows_order(first, costs)
    numbered, rising = by_number(first), _by_cost(first, costs)
    agree = rows_agree(first, costs)
    if agree and first == (numbered or rising):
        return first, None
    if agree and first == rising:
        return first, f"{_read_as(first)}, as the rows and unit_cost show, despite their numbers."
    if agree and not numbered and not rising:
        return first, f"{_read_as(first)}, as the rows come. Nothing else confirms that order."
    rows_plausible = agree and _rises(first, costs)
    if numbered and _rises(numbered, costs) and not rows_plausible:
        return numbered, f"{_read_as(numbered)}, by their numbers and not as the rows come."
    # Against rows that agree, costs alone do not decide: they may be each stage's added cost.
    if rising and not numbered and not agree:
        return rising, f"{_read_as(rising)}, by rising unit_cost and not as the rows come."
    raise TableError(_conflict(first, costs, numbered, rising))


def rows_order(first: list[str], costs: UnitCosts) -> tuple[list[str], str | None]:
    """The same where rows or costs are missing, so that nothing can overrule the rows."""
    order = flow_order([list(stages) for stages in costs.values()])
    if not rows_agree(order, costs):
        raise TableError(_conflict(first, costs, None, None))
    steps = [pair for cost in costs.values() for pair in pairwise(cost.values())]
    if order == by_number(order) or all(None not in (a, b) and a < b for a, b in steps):
        return order, None
    return order, f"{_read_as(order)}, as the rows come. A column named step would confirm that."


def flow_order(routes: Sequence[Sequence[str]]) -> list[str]:
    """The stages as the work flows: each after those that feed it, as far as loops allow."""
    feeders: dict[str, set[str]] = {stage: set() for route in routes for stage in route}
    for route in routes:
        for before, after in pairwise(dict.fromkeys(route)):
            feeders[after].add(before)
    order = []
    while feeders:
        order.append(min(feeders, key=lambda stage: len(feeders[stage] & feeders.keys())))
        del feeders[order[-1]]
    return order


def rows_agree(order: list[str], costs: UnitCosts) -> bool:
    """Whether every product's rows come in this order."""
    return all(list(own) == [stage for stage in order if stage in own] for own in costs.values())


def by_number(names: Sequence[str]) -> list[str] | None:
    """Sort names that differ only in a number (Stage 2), or that start with one (Op 20 Drill)."""
    found = [re.fullmatch(r"(\D*)([0-9]{1,40})(\D.*)?", name) for name in names]
    parts = [match for match in found if match]
    if len(parts) < len(names) or len({part[1].casefold() for part in parts}) > 1:
        return None
    numbers = {int(part[2]): part[0] for part in parts}
    return [numbers[number] for number in sorted(numbers)] if len(numbers) == len(names) else None


def _rises(order: list[str], costs: UnitCosts) -> bool:
    return all(cost[a] <= cost[b] for cost in costs.values() for a, b in pairwise(order))


def _by_cost(stages: list[str], costs: UnitCosts) -> list[str] | None:
    """The order in which no product loses value, if there is exactly one."""
    profiles = {tuple(cost[stage] for cost in costs.values()): stage for stage in stages}
    order = [profiles[profile] for profile in sorted(profiles)]
    return order if len(order) == len(stages) and _rises(order, costs) else None


def _route(stages: Sequence[str]) -> str:
    return listed([shown(stage) for stage in stages], most=12)


def _read_as(order: list[str]) -> str:
    return f"The stages were taken in the order {_route(order)}"


def _conflict(
    first: list[str], costs: UnitCosts, numbered: list[str] | None, rising: list[str] | None
) -> str:
    witnesses = [f"they first appear as {_route(first)}"]
    if odd := [product for product in costs if not rows_agree(first, {product: costs[product]})]:
        witnesses.append(f"the rows of {shown(odd[0])} go {_route(list(costs[odd[0]]))}")
    if numbered:
        witnesses.append(f"their numbers give {_route(numbered)}")
    if rising:
        witnesses.append(f"unit_cost, a unit's whole value so far, rises along {_route(rising)}")
    return f"the order of the stages is unclear: {'; '.join(witnesses)}. {_REMEDY}"
