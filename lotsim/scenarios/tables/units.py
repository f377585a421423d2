"""Units that a table states for its columns. lotsim converts none, so it must not overlook one."""

import re
from collections.abc import Iterator

from lotsim.scenarios.faults import shown
from lotsim.scenarios.tables.columns import COLUMNS
from lotsim.scenarios.tables.grid import Cell

_OTHER_TIME = re.compile(
    r"s|ms|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|hourly|std|d|days?|daily|shifts?"
    r"|wks?|weeks?|weekly|mo|months?|monthly|qtr|quarters?|quarterly"
)
_OTHER_SCALE = re.compile(r"k|k?m|mn|mio|[km](usd|eur)|thousands?|millions?|cents?|1?000s?|1e\d*")
_HARMLESS = re.compile(
    r"a|an|in|per|p|y|yrs?|years?|yearly|annual|annum|usd|eur|gbp|dollars?|euros?"
    r"|units?|pcs?|pieces?|ea|each|no|qty|1|percent|optional|required"
)


def is_percent(unit: str) -> bool:
    """Whether a column's figures are hundredths."""
    return "%" in unit or "percent" in unit.lower()


def check_unit(name: str, unit: str, cell: Cell) -> Iterator[str]:
    """Refuse a unit that is plainly not the column's, and mention one that is unfamiliar."""
    field = COLUMNS.get(name)
    if field is None or unit.strip() == field.symbol:
        return
    own = _words(f"{field.name} {field.unit} {field.meaning}")
    words = [word for word in _words(unit) if word not in own and not _HARMLESS.fullmatch(word)]
    if any(_OTHER_TIME.fullmatch(word) or _OTHER_SCALE.fullmatch(word) for word in words):
        raise cell.error(
            f"the unit is given as {shown(unit)}, but {name} must be in {field.unit}. Convert the "
            "figures and change the unit. A year is the time that the line works in a year."
        )
    if words:
        yield f"{name} was read in {field.unit}; {shown(unit)} in {cell.address} was ignored."


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())
