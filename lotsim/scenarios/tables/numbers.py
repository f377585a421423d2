"""Numbers as spreadsheets spell them: 20%, $7,500.00, 7.500,00 €, 6.00E-05."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lotsim.scenarios.faults import shown
from lotsim.scenarios.numbers import CURRENCY, readings
from lotsim.scenarios.tables.grid import Cell


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number in any spelling."""
    return isinstance(cell.value, int | float) or bool(readings(cell.text))


def currencies(cells: Iterable[Cell]) -> list[str]:
    """The different currencies that the cells name."""
    signs = {"US$": "$", "USD": "$", "EUR": "€", "GBP": "£"}
    found = (CURRENCY.search(cell.text) for cell in cells)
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
