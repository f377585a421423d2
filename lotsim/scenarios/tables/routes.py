"""Each product's steps in order, with a guard against names that are only misspelt."""

from itertools import pairwise

from lotsim.scenarios.faults import listed, shown
from lotsim.scenarios.names import near_pairs, spelling_hint
from lotsim.scenarios.schema import check_size
from lotsim.scenarios.tables.columns import KEYS, STAGE_ORDER, STEP
from lotsim.scenarios.tables.order import by_number, flow_order, line_order, rows_agree, rows_order
from lotsim.scenarios.tables.records import Record
from lotsim.scenarios.tables.table import Table


def arrange(table: Table) -> list[str]:
    """Give the table its routes and stages. Returns mentions of what was assumed."""
    for step in table.steps:
        table.routes.setdefault(step.names["product"], []).append(step)
    if not table.steps:
        raise table.records[0].row.cells[0].error("there is no step. Add a row for each.")
    check_size([len(route) for route in table.routes.values()], len(table.rows["stage"]))
    mentions = _join(table)
    mentions += _by_steps(table) if STEP.name in table.filled else _by_stages(table)
    if table.own["product"]:
        table.routes = {p: table.routes[p] for p in table.own["product"] if p in table.routes}
    return mentions


def _stages_of(table: Table) -> list[list[str]]:
    return [[step.names["stage"] for step in route] for route in table.routes.values()]


def _join(table: Table) -> list[str]:
    """A sheet of parts or work centres must list every name that the routings use."""
    for key in KEYS:
        lists = [r for rows in table.own[key].values() for r in rows if len(r.block.columns) > 1]
        lists = [record for record in lists if record.block is not table.steps[0].block]
        for step in (s for s in table.steps if lists and s.names[key] not in table.own[key]):
            raise step.near(key).error(
                f"{shown(step.names[key])} is not on {lists[0].row.within}."
                f"{spelling_hint(step.names[key], table.own[key])} If the name is right, add a row "
                "with its figures there."
            )
    unrouted = {
        name: rows for name, rows in table.own["product"].items() if name not in table.routes
    }
    for name, rows in unrouted.items():
        for record in (record for record in rows if record.values.get("demand")):
            raise record.near("product").error(
                f"{shown(name)} has demand, but no steps on {table.steps[0].row.within}."
                f"{spelling_hint(name, table.routes)} Add its steps, or set its demand to 0."
            )
    names = listed([shown(name) for name in unrouted])
    return [f"Products with no steps and no demand were left out: {names}."] * bool(unrouted)


def _by_steps(table: Table) -> list[str]:
    table.is_line = False
    for product, route in table.routes.items():
        for step in (step for step in route if STEP.name not in step.values):
            raise table.empty(STEP.name, step, step.owner)
        route.sort(key=lambda step: step.values[STEP.name])
        for one, other in pairwise(route):
            if one.values[STEP.name] == other.values[STEP.name]:
                raise other.near(STEP.name).error(
                    f"step {shown(one.values[STEP.name])} of {shown(product)} is already in row "
                    f"{one.row.number}. Keep one row for each step, and name the product in it. "
                    "Machines that can each do a step are one stage."
                )
    numbers = {p: {step.values[STEP.name] for step in r} for p, r in table.routes.items()}
    _check_spelling(table, "product", numbers, "give both the same first step number")
    visited, listed_stages = flow_order(_stages_of(table)), list(table.own["stage"])
    if STAGE_ORDER.name in table.filled:
        table.stages = _stated_order(table)
        return []
    if set(visited) <= set(listed_stages):
        table.stages = listed_stages
        return []
    table.stages = list(dict.fromkeys([*visited, *listed_stages]))
    table.stages = by_number(table.stages) or table.stages
    return [
        f"{shown(one)} and {shown(other)} were taken as two stages. Is one of them misspelt?"
        for one, other in near_pairs(table.stages)
    ][:5]


def _by_stages(table: Table) -> list[str]:
    """Without step numbers, all products pass the stages in one order, and may skip some."""
    visits: dict[str, dict[str, Record]] = {product: {} for product in table.routes}
    for step in table.steps:
        first = visits[step.names["product"]].setdefault(step.names["stage"], step)
        if first is not step:
            raise step.near("product").error(
                f"{step.owner} is already in row {first.row.number}. For a second visit, add a "
                "column named step that numbers each product's rows. Otherwise keep one row for "
                "each product and stage, and name both in it."
            )
    seen = list(dict.fromkeys(step.names["stage"] for step in table.steps))
    skipped = [(p, stage) for p, own in visits.items() for stage in seen if stage not in own]
    if skipped:
        remedy = "add a column named step that numbers each product's rows"
        visitors = {s: {p for p, own in visits.items() if s in own} for s in seen}
        _check_spelling(table, "product", {p: set(own) for p, own in visits.items()}, remedy)
        _check_spelling(table, "stage", visitors, remedy)
        _check_halves(table, visits, len(seen), remedy)
    costs = {p: {s: r.values.get("unit_cost") for s, r in own.items()} for p, own in visits.items()}
    if STAGE_ORDER.name in table.filled:
        line, mention = _stated_order(table), None
    else:
        line, mention = (rows_order if skipped else line_order)(seen, costs)
    table.stages = list(dict.fromkeys([*line, *table.own["stage"]]))
    table.is_line = not skipped and len(table.stages) == len(seen)
    mentions, products = [mention] if mention else [], list(visits)
    # Rows that are out of line order say nothing about the order of the products either.
    if not rows_agree(line, costs) and (numbered := by_number(products) or products) != products:
        products = numbered
        mentions.append("The products were put in the order of their numbers.")
    table.routes = {p: [visits[p][stage] for stage in line if stage in visits[p]] for p in products}
    if skipped:
        pairs = listed([f"{shown(product)} skips {shown(stage)}" for product, stage in skipped])
        mentions.insert(
            0, f"{pairs}, having no row there. A column named step confirms the routes."
        )
    return mentions


def _check_spelling(table: Table, key: str, places: dict[str, set[str]], remedy: str) -> None:
    """Names that nearly match are one name, unless they ever stand in the same place."""
    for pair in near_pairs(name for name in places if name not in table.own[key]):
        if places[pair[0]].isdisjoint(places[pair[1]]):
            usual, rare = sorted(pair, key=lambda name: -len(places[name]))
            raise (
                table.rows[key][rare][0]
                .near(key)
                .error(
                    f"{shown(rare)} is nearly {shown(usual)}. If they are one {key}, check the "
                    f"spelling of {shown(rare)}. If they are two, {remedy}."
                )
            )


def _check_halves(
    table: Table, visits: dict[str, dict[str, Record]], stages: int, remedy: str
) -> None:
    """A row under a wrong name has its product's demand, and the one stage that it lacks."""
    demands = {p: r.values["demand"] for p in visits if (r := table.of("demand", "product", p))}
    strays = [p for p in demands if len(visits[p]) == 1 and p not in table.own["product"]]
    short = [p for p in demands if len(visits[p]) == stages - 1]
    for stray, product in ((one, other) for one in strays for other in short):
        if demands[stray] == demands[product] and visits[stray].keys().isdisjoint(visits[product]):
            cell = table.rows["product"][stray][0].near("product")
            raise cell.error(
                f"{shown(stray)} has the demand of {shown(product)}, and only the row that it "
                f"lacks. If they are one product, correct the name. If they are two, {remedy}."
            )


def _stated_order(table: Table) -> list[str]:
    name = STAGE_ORDER.name
    ranked: dict[float, str] = {}
    for stage in table.rows["stage"]:
        if (record := table.of(name, "stage", stage)) is None:
            raise table.lacks(name, "stage", stage)
        if (other := ranked.setdefault(rank := record.values[name], stage)) != stage:
            raise record.near(name).error(
                f"{shown(stage)} and {shown(other)} both have {name} {shown(rank)}. Change one."
            )
    return [ranked[rank] for rank in sorted(ranked)]
