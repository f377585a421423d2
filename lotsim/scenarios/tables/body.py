"""Sorting the rows around the header into data and everything else."""

import re
from collections import Counter
from dataclasses import dataclass, field

from lotsim.scenarios.faults import listed, shown
from lotsim.scenarios.tables.columns import KEYS
from lotsim.scenarios.tables.grid import Cell, Row, Unreadable, column_letters
from lotsim.scenarios.tables.headers import Header
from lotsim.scenarios.tables.numbers import is_number
from lotsim.scenarios.tables.units import check_unit, is_percent

_TOTAL = re.compile(r"(.* )?(sub-?)?(totals?|sum|summe|gesamt|average)\W*", re.IGNORECASE)
_SHIFTED = (
    "A separator inside a number or a name shifts the cells after it: put such a value in "
    "quotation marks."
)


@dataclass
class Body:
    """The rows of data, and what was learnt from the others."""

    rows: list[Row] = field(default_factory=list)
    percent_columns: set[str] = field(default_factory=set)
    mentions: list[str] = field(default_factory=list)


def find_body(rows: list[Row], header: Header) -> Body:
    """Leave out titles, comments, units, totals and repeated headers, and say so."""
    body, skipped = Body(), []
    for name, cell in header.columns.items():
        _take_unit(body, name, header.unit(name), cell)
    for row in rows:
        if row is header.row or _is_comment(row) or _repeats_header(row, header):
            continue
        if row.number < header.row.number:
            _check_title(row, header)
            skipped.append(row)
        elif not body.rows and _is_units(row, header):
            for name, cell in header.columns.items():
                _take_unit(body, name, row[cell.column].text, row[cell.column])
        elif _is_remark(row, header) or _is_total(row, header):
            skipped.append(row)
        else:
            body.rows.append(row)
    if not body.rows:
        raise header.row.cells[0].error(
            "there is no data below this header. Add a row for each product and stage."
        )
    _check_widths(body, header)
    _mention_ignored(body, header, skipped)
    return body


def _take_unit(body: Body, name: str, unit: str, cell: Cell) -> None:
    body.mentions.extend(check_unit(name, unit, cell))
    if is_percent(unit):
        body.percent_columns.add(name)


def _known(row: Row, header: Header) -> list[Cell]:
    """The row's filled cells in known columns, a merged range counting once."""
    cells = (row.filled.get(title.column) for title in header.columns.values())
    return list({cell.column: cell for cell in cells if cell}.values())


def _is_comment(row: Row) -> bool:
    return row[0].text.startswith(("#", "sep=")) and not any(map(is_number, row.cells))


def _repeats_header(row: Row, header: Header) -> bool:
    return all(row[cell.column].value == cell.value for cell in header.columns.values())


def _check_title(row: Row, header: Header) -> None:
    known = _known(row, header)
    if len(known) > len(header.columns) / 2 and sum(map(is_number, known)) > len(known) / 2:
        raise known[0].error(
            f"this row of figures is above the header in row {header.row.number}. Move it below."
        )


def _is_units(row: Row, header: Header) -> bool:
    known = _known(row, header)
    wordy = all(cell.text and (cell.text == "$" or not is_number(cell)) for cell in known)
    keys = {header.columns[key].column for key in KEYS}
    return wordy and any(cell.column not in keys for cell in known)


def _is_remark(row: Row, header: Header) -> bool:
    """A line of prose, which a comma may have split in two."""
    known = _known(row, header)
    if any(isinstance(cell.value, Unreadable) for cell in known):
        return False
    keys = {header.columns[key].column for key in KEYS}
    if len(known) <= 1:
        return all(cell.column in keys or not is_number(cell) for cell in known)
    return not row.filled.keys() >= keys and not any(map(is_number, known))


def _is_total(row: Row, header: Header) -> bool:
    """One key says Total, and the other is empty or merged with it."""
    labels = {row[header.columns[key].column].value for key in KEYS} - {None}
    labels = labels or {row.cells[0].value}
    return len(labels) == 1 and bool(_TOTAL.fullmatch(str(labels.pop())[:200]))


def _check_widths(body: Body, header: Header) -> None:
    """In a text file, a stray or lost separator moves figures into the wrong columns."""
    if header.row.width is None:
        return
    last_known = max(cell.column for cell in header.columns.values())
    usual = Counter(row.width for row in body.rows).most_common(1)[0][0] or 0
    for row in body.rows:
        if (row.width or 0) > header.row.width and _is_shifted(row, last_known, usual):
            raise row[header.row.width].error(
                f"the row has {row.width} cells, but the header has {header.row.width}. {_SHIFTED}"
            )
    if short := [str(row.number) for row in body.rows if (row.width or 0) <= last_known]:
        body.mentions.append(
            f"Rows with fewer cells than the header were taken to end in empty cells: "
            f"{listed(short)}. Check that none is missing from the middle."
        )


def _is_shifted(row: Row, last_known: int, usual_width: int) -> bool:
    """A long row is harmless if a note took the extra separators, or if all rows end in some."""
    following = row[last_known + 1]
    if following.value is not None:
        return is_number(following)
    return (row.width or 0) > usual_width or row.cells[-1].column > last_known


def _mention_ignored(body: Body, header: Header, skipped: list[Row]) -> None:
    used = {column for row in body.rows for column in row.filled}
    titled = {cell.column for cell in header.row.cells}
    columns = [f"{column_letters(cell.column)} ({shown(cell.value)})" for cell in header.ignored]
    columns += [f"{column_letters(column)} (no header)" for column in sorted(used - titled)]
    if columns:
        body.mentions.append(f"Columns ignored as notes: {listed(columns, most=20)}.")
    if skipped:
        rows = [f"{row.number} ({shown(_first_words(row))})" for row in skipped]
        body.mentions.append(f"Rows ignored as titles, notes or totals: {listed(rows)}.")


def _first_words(row: Row) -> str:
    return next((cell.text for cell in row.cells if cell.text), "")
