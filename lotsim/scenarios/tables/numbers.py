"""Numbers as spreadsheets spell them: 20%, $7,500.00, 7.500,00 €, 6.00E-05."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from lotsim.scenarios.faults import shown
from lotsim.scenarios.tables.grid import Cell

_CURRENCY = re.compile(r"US\$|[$€£¥₹]|USD|EUR|GBP|CHF")
_PLAIN = re.compile(r"[0-9]{1,40}")
_PARTS = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[0-9.,' ]*[0-9][.,]?)"
    r"(?:[eE](?P<power>[-+]?[0-9]{1,4}))? ?(?P<percent>%?)"
)
_LOOK_ALIKES = {
    **str.maketrans("−–’", "--'", "\u200b\u200e\u200f"),
    **{0xFEE0 + code: code for code in range(0x21, 0x7F)},  # East Asian full-width forms
}
_MAX_LENGTH = 120


def _digits_pattern(mark: str, separators: str) -> re.Pattern[str]:
    # Thousands come in threes, or in India in twos before the last three.
    grouped = rf"[1-9]\d{{0,2}}(?P<s>[{separators}])(\d{{3}}(?P=s))*\d{{3}}"
    indian = rf"[1-9]\d?([{separators}]\d\d)+[{separators}]\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{grouped}|{indian})([{mark}](?P<fraction>\d*))?")


_DIGITS = {".": _digits_pattern(".", ", '"), ",": _digits_pattern(",", ". '")}


@lru_cache(maxsize=4096)
def readings(text: str) -> Mapping[str, float]:
    """The text's value under each decimal mark with which it is a number."""
    if _PLAIN.fullmatch(text):
        return dict.fromkeys(_DIGITS, float(text))
    parts = _PARTS.fullmatch(_bare(text)) if len(text) <= _MAX_LENGTH else None
    if parts is None:
        return {}
    power = int(parts["power"] or 0) - (2 if parts["percent"] else 0)
    found = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(parts["digits"])
        # Nobody groups the thousands of a number that has an exponent.
        if digits and not (parts["power"] and re.search(r"\D", digits["whole"])):
            whole = re.sub(r"\D", "", digits["whole"])
            found[mark] = float(f"{parts['sign']}0{whole}.{digits['fraction'] or 0}e{power}")
    return found


def _bare(text: str) -> str:
    """Without currency, odd spaces, or the wrappers that force a cell to be text."""
    text = re.sub(r'^="(.*)"$', r"\1", text.translate(_LOOK_ALIKES)).removeprefix("'")
    # A sign between digits, as in 7€500, is left in and so refused.
    text, currencies = _CURRENCY.subn(lambda sign: "?" if _is_inside(sign) else " ", text, count=1)
    text = " ".join(text.split())
    # The accounting format shows zero as a dash, and a negative number in brackets.
    return "0" if currencies and text == "-" else re.sub(r"^\( ?(.*?) ?\)$", r"-\1", text)


def _is_inside(sign: re.Match[str]) -> bool:
    sides = sign.string[: sign.start()], sign.string[sign.end() :]
    return all(any(map(str.isdigit, side)) for side in sides)


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number in any spelling."""
    return isinstance(cell.value, int | float) or bool(readings(cell.text))


def currencies(cells: Iterable[Cell]) -> list[str]:
    """The different currencies that the cells name."""
    signs = {"US$": "$", "USD": "$", "EUR": "€", "GBP": "£"}
    found = (_CURRENCY.search(cell.text) for cell in cells)
    return sorted({signs.get(match[0], match[0]) for match in found if match})


@dataclass(frozen=True)
class NumberReader:
    """Reads 1,500 and 1.500 by the decimal mark that the rest of the table uses."""

    # For each mark in use, the first cell that can only be read with it.
    witnesses: dict[str, Cell]
    comma_separated: bool

    @classmethod
    def from_cells(cls, cells: Iterable[Cell], comma_separated: bool) -> "NumberReader":
        witnesses: dict[str, Cell] = {}
        for cell in cells:
            if len(found := readings(cell.text)) == 1:
                witnesses.setdefault(next(iter(found)), cell)
        return cls(witnesses, comma_separated)

    def read(self, cell: Cell) -> object:
        """The cell's number, or ValueError. What is not text is left for the field to check."""
        if isinstance(cell.value, datetime.date | datetime.time | datetime.timedelta):
            raise ValueError(
                f"{cell.value} is a date or a time. Format the cell as a number and type it again."
            )
        if not cell.text:
            return cell.value
        found = readings(cell.text)
        if not found:
            raise ValueError(f"{shown(cell.text)} is not a number. Write one number, with no unit.")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if len(self.witnesses) == 1:
            return found[next(iter(self.witnesses))]
        if not self.witnesses and self.comma_separated and "." in cell.text:
            return found["."]
        raise ValueError(self._ambiguity(cell.text, found))

    def _ambiguity(self, text: str, found: Mapping[str, float]) -> str:
        small, large = sorted(found.values())
        examples = " and ".join(f"{shown(c.text)} in {c.address}" for c in self.witnesses.values())
        why = f"the table uses both ({examples})" if examples else "no other cell shows which"
        return (
            f"{shown(text)} is {small:g} or {large:g}, depending on the decimal mark, and {why}. "
            "Remove the thousands separator, or add a 0 to the decimals."
        )
