"""How a job tells its caller what it is doing. The command line draws this as bars."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

LONG_SECONDS = 15  # a longer wait is announced
SEARCH_SECONDS_PER_STEP = 0.01  # roughly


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


def announce_searches(steps: int, searches: int, progress: Progress) -> None:
    """Say beforehand if searching a plant of so many steps will take long."""
    seconds = steps * searches * SEARCH_SECONDS_PER_STEP
    if seconds > LONG_SECONDS:
        progress.note(f"Searching a plant of this size takes roughly {duration(seconds)}.")
