"""Values and lists of names as they appear in a sentence."""

import reprlib
from collections.abc import Sequence

_SHORT = reprlib.Repr()
_SHORT.maxstring, _SHORT.maxother, _SHORT.maxlevel = 70, 70, 2


def shown(value: object) -> str:
    """A user's value, short and safe to print."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int) and abs(value) > 10**40:
        return "a number of over 40 digits"
    return _SHORT.repr(value) if isinstance(value, str | list | dict) else str(value)[:70]


def listed(items: Sequence[str], most: int = 3) -> str:
    """Join the items as 'a, b and c'. If there are more than `most`, end with 'and 4 more'."""
    named = [*items[: most - 1], f"{len(items) - most + 1:,} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def quoted(*names: str, most: int = 3) -> str:
    """List names in quotation marks."""
    return listed([shown(name) for name in names], most)
