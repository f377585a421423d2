"""Finding the header row, and telling which column is which."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from lotsim.plant import DECISIONS
from lotsim.scenarios.faults import listed, shown
from lotsim.scenarios.tables.columns import BOUNDS, COLUMNS, KEYS, REQUIRED
from lotsim.scenarios.tables.grid import Cell, Row, TableError, Unreadable

# The header must be among this many rows that are not empty.
HEADER_DEPTH = 100


def _squeezed(text: str) -> str:
    """Letters and digits only, so that e^u, eᵘ and e_u are one header."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text)))


_LONG_NAMES = {
    **{_squeezed(name): name for name in (*KEYS, *COLUMNS)},
    **{key + ending: key for key in KEYS for ending in ("s", "name")},
    **{
        _squeezed(spelling): f"{name}_{end}"
        for name in DECISIONS
        for end in ("min", "max")
        for spelling in (end + name, f"{end}imum{name}", f"{name}{end}imum")
    },
}
_SYMBOLS = {
    **{_squeezed(field.symbol): name for name, field in COLUMNS.items() if field.symbol},
    **{"C0": "raw_cost", "beta": "repair_rate", "ß": "repair_rate"},
}
_SYMBOLS_IN_ANY_CASE = {symbol.lower(): name for symbol, name in _SYMBOLS.items()}
# In the other case, these letters mean something else in the paper.
_RIVALS = {"T": "the time of a whole batch", "u": "the exponent e^u", "v": "the exponent e^v"}
# Quantities that the paper derives, and that a user may take for the constants behind them.
_DERIVED = {
    **dict.fromkeys(("a", "setupcost"), "setup_constant"),
    **dict.fromkeys(("α", "alpha", "driftrate"), "drift_constant"),
}
# Shop-floor words for optional columns. They earn a question, not a guess.
_SYNONYMS = {
    **dict.fromkeys(("changeovertime", "setuph", "setupmin", "setupduration"), "setup_time"),
    "buffer": "buffer_capacity",
}
_NOTES = re.compile(r"\b(note|comment|remark|description)s?(\b|_|\d)", re.IGNORECASE)
_BRACKETS = re.compile(r"(.+?)[(\[](.*)[)\]]\W*", re.DOTALL)
_WORDED_UNIT = re.compile(r"(.+?)((?:/|[\s_](?:per|in)[\s_]).+)", re.DOTALL | re.IGNORECASE)
_MAX_LENGTH = 200


@dataclass(frozen=True)
class Header:
    """The header row, its known columns by name, and the rest."""

    row: Row
    columns: dict[str, Cell]
    ignored: list[Cell]

    def unit(self, name: str) -> str:
        """What the header adds to the column's name, as in demand (units a year)."""
        return _parts(self.columns[name].text)[1]


def header_score(row: Row) -> int:
    """How many different known columns a row names."""
    return len({_column(cell.text) for cell in row.filled.values()} - {None})


def find_header(rows: list[Row]) -> Header:
    """Take the row that names the most columns, and refuse any header that is in doubt."""
    row = max(rows[:HEADER_DEPTH], key=header_score, default=None)
    if row is None or header_score(row) < 3:
        raise TableError(
            f"no header row was found. One row must name the columns ({', '.join(REQUIRED)}), "
            "with a row for each product and stage below it. `lotsim init` writes such a table."
        )
    header = Header(row, {}, [])
    # Look-alikes go last, so that beside t, a column T is seen to be something else.
    for cell in sorted(row.cells, key=lambda cell: _letter(cell) in _RIVALS):
        _add_column(header, cell)
    for cell in header.ignored:
        _check_ignorable(header, cell)
    _check_complete(header)
    return header


@lru_cache(maxsize=1024)
def _parts(text: str) -> tuple[str, str]:
    """The label and the unit of a header."""
    text = text[:_MAX_LENGTH]
    whole, bracketed = _squeezed(text), _BRACKETS.fullmatch(text)
    if bracketed and not _lookup(whole):
        return _squeezed(bracketed[1]), bracketed[2]
    worded = _WORDED_UNIT.fullmatch(text)
    if worded and not _lookup(whole) and _squeezed(worded[1]).lower() in _LONG_NAMES:
        return _squeezed(worded[1]), worded[2]
    return whole, "%" if "%" in text else ""


def _label(cell: Cell) -> str:
    return _parts(cell.text)[0]


def _lookup(label: str) -> str | None:
    label = label.lower()
    # The paper subscripts its symbols with the product i and the stage j.
    plain = re.sub(r"(ij|i|j)$", "", label)
    by_symbol = _SYMBOLS_IN_ANY_CASE.get(label) or _SYMBOLS_IN_ANY_CASE.get(plain)
    return _LONG_NAMES.get(label) or by_symbol


def _column(text: str) -> str | None:
    return _lookup(_parts(text)[0])


def _add_column(header: Header, cell: Cell) -> None:
    if isinstance(cell.value, Unreadable):
        raise cell.error(cell.value.cause)
    name = _column(cell.text)
    if name is None or (name in header.columns and _letter(cell) in _RIVALS):
        header.ignored.append(cell)
    elif name in header.columns:
        other = header.columns[name]
        raise cell.error(
            f"{shown(cell.value)} and {shown(other.value)} in {other.address} both mean {name}. "
            "Keep one of the two columns."
        )
    else:
        _check_case(header.row, cell, name)
        header.columns[name] = cell


def _letter(cell: Cell) -> str:
    return re.sub(r"(ij|IJ)$", "", _label(cell))


def _check_case(row: Row, cell: Cell, name: str) -> None:
    """Take T for t, or v for V, only where the other headers show that case was not kept."""
    letter = _letter(cell)
    if letter not in _RIVALS:
        return
    letters = {_letter(other) for other in row.cells} - set(_RIVALS)
    recased = {x for x in letters if len(x) == 1 and x.isascii() and x.swapcase() in _SYMBOLS}
    if not any(other.isupper() == letter.isupper() for other in recased):
        raise cell.error(
            f"{shown(cell.value)} is ambiguous: it could be {name} ({COLUMNS[name].symbol}) or "
            f"{_RIVALS[letter]}. Use the column's long name."
        )


def _check_ignorable(header: Header, cell: Cell) -> None:
    """An unknown header must not be a known one misspelt, or its values would be lost."""
    if _NOTES.search(cell.text) or _label(cell).lower() in _DERIVED:
        return
    meant = [name for name in _near_names(cell) if name not in header.columns]
    if meant:
        raise cell.error(
            f"{shown(cell.value)} is not a known column. Did you mean {meant[0]!r}? "
            "If the column is only a note, start its header with 'note'."
        )


def _near_names(cell: Cell) -> list[str]:
    label = _label(cell).lower()
    close = difflib.get_close_matches(label, _LONG_NAMES, n=1, cutoff=0.75)
    names = [_LONG_NAMES[spelling] for spelling in close]
    words = set(re.findall(r"[a-z]+", cell.text[:_MAX_LENGTH].lower().replace("set-up", "setup")))
    if "max" in words or "min" in words:
        words |= {part for name in DECISIONS for part in _abbreviated(name, words)}
    for name in COLUMNS:
        parts = set(name.split("_"))
        is_fragment = words and words <= parts and not words <= {"stage", "order", "time", "unit"}
        optional = name not in REQUIRED and name not in BOUNDS
        if _squeezed(name) in label or parts <= words or (optional and is_fragment):
            names.append(name)
    if label in ("u", "v"):
        names.append(_SYMBOLS[f"e{label}"])
    return [*names, *(name for start, name in _SYNONYMS.items() if label.startswith(start))]


def _abbreviated(decision: str, words: set[str]) -> list[str]:
    """The words of a decision's name, if the header has it in short, as in Q_max."""
    short = {COLUMNS[decision].symbol.lower(), decision.split("_")[0]} - {"setup", "drift"}
    return decision.split("_") if words & short else []


def _check_complete(header: Header) -> None:
    missing = [name for name in REQUIRED if name not in header.columns]
    for name in BOUNDS:
        partner = name[:-3] + ("max" if name.endswith("min") else "min")
        if name in header.columns and partner not in header.columns:
            missing.append(partner)
    if not missing:
        return
    for cell in header.ignored:
        if (constant := _DERIVED.get(_label(cell).lower())) in missing:
            raise cell.error(
                f"{shown(cell.value)} is not an input, and {constant} is missing. If these are "
                f"today's figures, name the column {constant} and leave its elasticity out."
            )
    unknown = listed([shown(cell.value) for cell in header.ignored])
    raise header.row.cells[0].error(
        f"the header row has no column for {', '.join(missing)}. Add what is missing"
        + (f", or rename a column that was not recognised: {unknown}." if unknown else ".")
    )
