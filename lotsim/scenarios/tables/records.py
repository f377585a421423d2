"""From rows of cells to a checked value for each column of each product at each stage."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from lotsim.scenarios.faults import listed, shown
from lotsim.scenarios.fields import Field
from lotsim.scenarios.tables.body import Body
from lotsim.scenarios.tables.columns import COLUMNS, KEYS
from lotsim.scenarios.tables.grid import Cell, Row, Unreadable
from lotsim.scenarios.tables.headers import Header
from lotsim.scenarios.tables.numbers import NumberReader, currencies
from lotsim.scenarios.values import check_name, check_value, is_unlimited

_NOTHING = ("-", "–", "—", "n/a", "na", "none", "null")
_FORMULA_ERRORS = ("#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!")

Pair = tuple[str, str]


@dataclass(frozen=True)
class Record:
    """One row: a product at a stage. Empty cells have no entry in `values`."""

    product: str
    stage: str
    row: Row
    values: dict[str, float | str]


def read_records(
    header: Header, body: Body, comma_separated: bool
) -> tuple[list[Record], list[str]]:
    """The records in the file's order, and mentions of what was assumed."""
    fields = {cell.column: COLUMNS[n] for n, cell in header.columns.items() if n not in KEYS}
    texts = [row[column] for row in body.rows for column in fields if row[column].text]
    numbers = NumberReader.from_cells(texts, comma_separated)
    pairs, mentions = _pairs(header, body.rows)
    if len(signs := currencies(texts)) > 1:
        mentions.append(f"The table mixes currencies ({', '.join(signs)}). None was converted.")
    if marked := [str(row.number) for row in body.rows if row[0].text.startswith("#")]:
        mentions.append(f"Rows with figures were read, though they start with #: {listed(marked)}.")
    records = [Record(*pair, row, {}) for pair, row in zip(pairs, body.rows, strict=True)]
    for record in records:
        for column, field in fields.items():
            cell = record.row[column]
            if cell.value is None or cell.text.lower() in _NOTHING:
                continue
            try:
                value = _value(cell, field, numbers, field.name in body.percent_columns)
                record.values[field.name] = check_value(field, value)
            except ValueError as error:
                about = f"{field.name} for {shown(record.product)} at {shown(record.stage)}"
                raise cell.error(str(error), about) from None
    return records, mentions


def _value(cell: Cell, field: Field, numbers: NumberReader, in_percent: bool) -> object:
    if isinstance(cell.value, Unreadable):
        raise ValueError(cell.value.cause)
    if field.kind in ("choice", "flag") or is_unlimited(field, cell.text):
        return cell.value
    value = numbers.read(cell)
    if not in_percent or cell.percent or "%" in cell.text:
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    # A share may well be 1% or less, and a wrong reading of it would show in the sum.
    if field.name != "share" and 0 < value <= 1:
        raise ValueError(
            f"{shown(value)} under a header in percent could be a fraction or a percentage. "
            "Write the % sign in the cell, or take it out of the header."
        )
    return float(Decimal(repr(value)).scaleb(-2))


def _pairs(header: Header, rows: list[Row]) -> tuple[list[Pair], list[str]]:
    """Each row's product and stage. Spellings of one name are joined unless rows then collide."""
    for row in rows:
        if all(row[header.columns[key].column].value is None for key in KEYS):
            raise row.cells[0].error(
                "this row has figures, but no product or stage. Name them, or delete the row."
            )
    typed = [list(_names(rows, header.columns[key].column, key)) for key in KEYS]
    joined = [_first_spellings(names) for names in typed]
    as_typed, as_joined = list(zip(*typed, strict=True)), list(zip(*joined, strict=True))
    if len(set(as_joined)) < len(set(as_typed)):
        return as_typed, []
    changes = zip(typed[0] + typed[1], joined[0] + joined[1], strict=True)
    mentions = [f"{shown(old)} was read as {shown(new)}." for old, new in changes if old != new]
    return as_joined, list(dict.fromkeys(mentions))[:5]


def _names(rows: list[Row], column: int, key: str) -> Iterator[str]:
    """An empty cell repeats the name above it, which is how a merged cell reaches a CSV file."""
    name = None
    for row in rows:
        if row[column].value is not None or name is None:
            try:
                name = _name(row[column].value)
            except ValueError as error:
                raise row[column].error(str(error), key) from None
        yield name


def _name(value: object) -> str:
    if isinstance(value, Unreadable):
        raise ValueError(value.cause)
    if value in _FORMULA_ERRORS:
        raise ValueError(f"the cell shows {value}. Type the name again, after an apostrophe.")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise ValueError(f"{value} is a date or a time. Type the name again, after an apostrophe.")
    if isinstance(value, float | bool):
        return str(value).removesuffix(".0")
    return check_name("" if value is None else value)


def _first_spellings(names: list[str]) -> list[str]:
    first: dict[str, str] = {}
    return [first.setdefault(name.casefold(), name) for name in names]
