"""Checks of single values. Each returns the clean value, or raises ValueError with the remedy."""

import math
import numbers
import unicodedata

from lotsim.scenarios.faults import shown
from lotsim.scenarios.fields import DISPATCH_RULES, Field

MAX_NAME_LENGTH = 200
UNLIMITED = ("inf", "+inf", "infinite", "infinity", "unlimited", "∞")


def check_value(field: Field, value: object) -> float | str:
    """A value of any field."""
    if field.kind == "choice":
        return _check_rule(value)
    if field.kind == "capacity" and _is_unlimited(value):
        return math.inf
    number = _check_finite(value)
    _check_range(field, number)
    if field.kind == "number":
        return float(number)
    # A spreadsheet formula can leave 300.00000000000006 where it shows 300.
    if not math.isclose(number, round(number), rel_tol=1e-14):
        raise ValueError(f"{shown(value)} is not a whole number. Round it.")
    return round(number)


def check_name(value: object) -> str:
    """A name, with its spacing and accents in one form. A part number may stand for one."""
    if type(value) is int:
        value = shown(value)
    if not isinstance(value, str):
        raise ValueError(f"{shown(value)} is not a name. Write it as text, in quotes.")
    name = " ".join(unicodedata.normalize("NFC", value).split())
    if not name:
        raise ValueError("the name is empty. Fill it in.")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"{shown(name)} is too long. Use at most {MAX_NAME_LENGTH} characters.")
    if not name.isprintable() and any(map(_is_control, name)):
        raise ValueError(f"{shown(name)} holds a control character. Type the name again.")
    return name


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"


def _is_unlimited(value: object) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in UNLIMITED
    return isinstance(value, float) and value == math.inf


def _check_rule(value: object) -> str:
    if isinstance(value, str) and value.strip().lower() in DISPATCH_RULES:
        return value.strip().lower()
    raise ValueError(f'{shown(value)} is not a dispatch rule. Write "priority" or "fifo".')


def _check_finite(value: object) -> float:
    if isinstance(value, str):
        raise ValueError(f"{shown(value)} is text. Write a plain number, without quotes or unit.")
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise ValueError(f"{shown(value)} is not a number. Write one plain number.")
    if isinstance(value, int):  # may be too large for a float
        return value
    if not math.isfinite(value):
        raise ValueError(f"{shown(value)} is not finite. Write an ordinary number.")
    return float(value)


def _check_range(field: Field, number: float) -> None:
    if number < 0:
        allowed = "above 0" if field.positive else "of 0 or more"
        raise ValueError(f"{shown(number)} is negative. Give a number {allowed}.")
    if number == 0 and field.positive:
        raise ValueError("0 is not allowed. Give a number above 0, with all of its decimals.")
    if number > field.most and field.name == "share":
        raise ValueError(f"{shown(number)} is above 1. Give a fraction, such as 0.2 for 20%.")
    if number > field.most:
        most = f"{field.most:,}" if isinstance(field.most, int) else f"{field.most:g}"
        raise ValueError(
            f"{shown(number)} is above the limit of {most}. "
            f"Check the figure and its unit ({field.unit})."
        )
    if 0 < number < field.least:
        raise ValueError(
            f"{shown(number)} is too small to compute with; the limit is {field.least:g}. "
            f"Check the figure and its unit ({field.unit})."
        )
