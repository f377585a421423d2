"""From a scenario to rows, and from rows to CSV."""

import csv
import io
import math
from collections.abc import Iterator

import numpy as np

from lotsim.files import spreadsheet_text
from lotsim.plant import DECISIONS, Plant
from lotsim.scenarios.fields import FIELDS, fields_at
from lotsim.scenarios.numbers import plain_number
from lotsim.scenarios.scenario import Scenario
from lotsim.scenarios.spelling import is_default
from lotsim.scenarios.tables.columns import COLUMNS, KEYS, STAGE_ORDER, bound_column
from lotsim.scenarios.tables.grid import TableError
from lotsim.scenarios.tables.order import line_order

Value = str | float | None

ADVICE = (
    "One row for each product at each stage. List the stages in the order of the line.",
    "Time is in years and money in dollars.",
    "A value of the plant or of a product or stage may be given once or repeated.",
    "A column that has a default may be left empty or deleted.",
)
_OWNERS = {"cell": "row", "policy": "row"}


def table_columns(scenario: Scenario) -> dict[str, list[Value]]:
    """Each column's values, product by product; None is an empty cell."""
    plant = scenario.plant
    arrays: dict[str, object] = {
        "product": np.array(plant.products, dtype=object)[:, None],
        "stage": np.array(plant.stages, dtype=object),
        **{f.name: getattr(plant, f.name) for f in fields_at("plant", "stage", "cell") if f.stored},
        **{f.name: getattr(plant, f.name)[:, None] for f in fields_at("product") if f.stored},
        **scenario.policy().to_dict(),
    }
    if all(is_default(plant, FIELDS["share"])):
        arrays["share"] = None
    if not _order_is_evident(plant):
        arrays[STAGE_ORDER.name] = np.arange(1, len(plant.stages) + 1)
    for decision in DECISIONS:
        for end in ("low", "high"):
            bound = getattr(getattr(scenario.bounds, end), decision)
            arrays[bound_column(decision, end)] = (
                None if decision in scenario.default_bounds else bound
            )
    return {name: _flat(arrays[name], plant) for name in (*KEYS, *COLUMNS) if name in arrays}


def guide() -> Iterator[tuple[str, str, str, str, str, str]]:
    """For each column: its name, symbol, meaning, unit, what it belongs to, and its default."""
    for key in KEYS:
        yield key, "", f"name of the {key}", "text", "row", ""
    for name, field in COLUMNS.items():
        default = "unlimited" if field.kind == "capacity" else str(field.default)
        owner = _OWNERS.get(field.level, field.level)
        yield (
            name,
            field.symbol,
            field.meaning,
            field.unit,
            owner,
            "" if field.required else default,
        )


def write_delimited(scenario: Scenario, delimiter: str) -> bytes:
    """The header first, as other programs expect, and the guide as comments at the end."""
    columns, text = table_columns(scenario), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(columns)
    writer.writerows(zip(*(map(_text, values) for values in columns.values()), strict=True))
    writer.writerow([])
    writer.writerows([f"# {advice}"] for advice in ADVICE)
    for name, _, meaning, unit, _, default in guide():
        writer.writerow(
            [f"# {name}: {meaning} ({unit}){f'. Default: {default}' if default else ''}"]
        )
    # Without a byte-order mark, Excel garbles any letter outside ASCII.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _order_is_evident(plant: Plant) -> bool:
    stages = list(plant.stages)
    costs = {
        product: dict(zip(stages, row, strict=True))
        for product, row in zip(plant.products, plant.unit_cost.tolist(), strict=True)
    }
    try:
        return line_order(stages, costs) == (stages, None)
    except TableError:
        return False


def _flat(values: object, plant: Plant) -> list[Value]:
    spread = np.broadcast_to(np.asarray(values), plant.shape).ravel().tolist()
    return [None if v == math.inf else str(v).lower() if isinstance(v, bool) else v for v in spread]


def _text(value: Value) -> str:
    if value is None:
        return ""
    return spreadsheet_text(value) if isinstance(value, str) else plain_number(value)
