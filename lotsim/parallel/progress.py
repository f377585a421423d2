"""How a job tells its caller what it is doing. The command line draws this as bars."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

LONG_SECONDS = 15  # a longer wait is announced
SEARCH_SECONDS_PER_CELL = 0.01  # roughly, for one product at one stage


class Progress:
    """Reports nothing. Subclass it to follow a job."""

    def track(self, items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
        """Pass on finished pieces of work, of which there will be `total`."""
        return iter(items)

    def note(self, message: str) -> None:
        """Something to know now rather than afterwards, such as how long a run will take."""


SILENT = Progress()


def duration(seconds: float) -> str:
    """A rough length of time in words."""
    for unit, size in [("days", 86_400), ("hours", 3_600), ("minutes", 60)]:
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"


def announce_searches(shape: tuple[int, int], searches: int, progress: Progress) -> None:
    """Say beforehand if searching a plant of so many products and stages will take long."""
    seconds = shape[0] * shape[1] * searches * SEARCH_SECONDS_PER_CELL
    if seconds > LONG_SECONDS:
        progress.note(f"Searching a plant of this size takes roughly {duration(seconds)}.")
