"""From a table to the TOML form, and so through the same checks as every other scenario."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from lotsim.plant import DECISIONS
from lotsim.scenarios.build import build
from lotsim.scenarios.faults import Faults, listed, refusal, shown
from lotsim.scenarios.fields import Field, Level, fields_at
from lotsim.scenarios.scenario import Scenario
from lotsim.scenarios.schema import ENDS
from lotsim.scenarios.tables.body import find_body
from lotsim.scenarios.tables.columns import BOUNDS, POLICY_NAME, bound_column
from lotsim.scenarios.tables.grid import Grid, TableError
from lotsim.scenarios.tables.headers import find_header
from lotsim.scenarios.tables.records import Record, read_records
from lotsim.scenarios.tables.table import Table, arrange


def read_table(read_grid: Callable[[bytes, str], Grid], content: bytes, source: str) -> Scenario:
    """The scenario in a table file. Its warnings begin with what the reader skipped or assumed."""
    try:
        table, mentions = _table(read_grid(content, source))
        data = _toml_form(table)
    except TableError as error:
        raise refusal(source, [str(error)]) from None
    except Faults as faults:  # a plant past the limits, which no one cell is to blame for
        raise refusal(source, [cause for _, cause in faults.found]) from None
    try:
        scenario = build(data, source)
    except Faults as faults:
        messages = [f"{table.locate(place)}: {cause}" for place, cause in faults.found]
        raise refusal(source, messages) from None
    return replace(scenario, warnings=(*mentions, *_defaults_taken(table), *scenario.warnings))


def _table(grid: Grid) -> tuple[Table, list[str]]:
    header = find_header(grid.rows)
    body = find_body(grid.rows, header)
    records, on_records = read_records(header, body, grid.comma_separated)
    table, on_order = arrange(header, records)
    return table, [*grid.mentions, *body.mentions, *on_records, *on_order]


def _toml_form(table: Table) -> dict[str, Any]:
    cells, decisions = _matrices(table, "cell"), _matrices(table, "policy")
    return {
        **_shared(table, "plant", list(table.records.values()), "the plant"),
        "stages": [
            {"name": stage, **_shared(table, "stage", table.of_stage(stage), shown(stage))}
            for stage in table.stages
        ],
        "products": [
            {
                "name": product,
                **_shared(table, "product", table.of_product(product), shown(product)),
                **{name: matrix[index] for name, matrix in cells.items()},
            }
            for index, product in enumerate(table.products)
        ],
        "policies": {POLICY_NAME: decisions},
        "bounds": dict(_bounds(table)),
    }


def _shared(table: Table, level: Level, records: list[Record], owner: str) -> dict[str, Any]:
    values = {}
    for field in fields_at(level):
        if (value := table.shared(field.name, records, owner)) is not None:
            values[field.name] = value
        elif field.required:
            raise table.empty(field.name, records[0], owner)
    return values


def _matrices(table: Table, level: Level) -> dict[str, Any]:
    given = [field for field in fields_at(level) if field.required or table.has(field.name)]
    return {field.name: _matrix(table, field) for field in given}


def _matrix(table: Table, field: Field) -> list[list[float | str]]:
    return [
        [_value(table, record, field) for record in table.of_product(product)]
        for product in table.products
    ]


def _value(table: Table, record: Record, field: Field) -> float | str:
    if field.name in record.values:
        return record.values[field.name]
    if isinstance(field.default, int | float):
        return field.default
    # Shares and bounds have a default for the whole column, but none for one cell.
    remedy = "" if field.required else " Or leave the whole column empty."
    owner = f"{shown(record.product)} at {shown(record.stage)}"
    raise table.empty(field.name, record, owner, remedy)


def _bounds(table: Table) -> Iterator[tuple[str, list[Any]]]:
    for decision in DECISIONS:
        ends = [BOUNDS[bound_column(decision, end)] for end in ENDS]
        if any(table.has(field.name) for field in ends):
            yield decision, [_matrix(table, field) for field in ends]


def _defaults_taken(table: Table) -> Iterator[str]:
    """An empty cell among filled ones may have been meant as a ditto, so say what it became."""
    singly = [[record] for record in table.records.values()]
    by_stage = [table.of_stage(stage) for stage in table.stages]
    for field in fields_at("stage", "cell", "policy"):
        empty = [
            table.cell(group[0], field.name).address
            for group in (by_stage if field.level == "stage" else singly)
            if field.name in table.header.columns
            and not any(field.name in record.values for record in group)
            and (field.kind != "capacity" or group[0].stage != table.stages[0])
        ]
        if empty and table.has(field.name):
            default = "unlimited" if field.kind == "capacity" else field.default
            yield f"Empty cells of {field.name} were taken as {default}: {listed(empty)}."
