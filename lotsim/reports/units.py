"""Times in the unit that suits them, and a column's figures in one format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.numbers import fixed, places, with_error
from lotsim.experiments.results.simulation import Layout

DAYS_FROM = 500  # hours
Figure = Interval | float | None


def mean_of(figure: Figure) -> float | None:
    return figure.mean if isinstance(figure, Interval) else figure


@dataclass(frozen=True)
class Unit:
    name: str
    per_year: float = 1.0
    decimals: int = 0

    def scaled(self, figure: Interval) -> Interval:
        return Interval(
            mean=figure.mean * self.per_year, half_width=figure.half_width * self.per_year
        )

    def cell(self, figure: Figure) -> str:
        if isinstance(figure, Interval):
            return with_error(self.scaled(figure), self.decimals)
        return fixed(figure and figure * self.per_year, self.decimals)

    def text(self, figure: Figure) -> str:
        return f"{self.cell(figure)} {self.name}"


def plain_unit(figures: Iterable[Figure], digits: int = 4, name: str = "") -> Unit:
    """Decimals that show so many digits of the largest figure."""
    largest = max((abs(mean_of(figure) or 0) for figure in figures), default=0)
    return Unit(name, 1.0, places(largest, digits))


def time_unit(layout: Layout, figures: Iterable[Figure], digits: int = 4) -> Unit:
    """Working minutes, hours or days where the scenario gives working time, and otherwise years."""
    largest = max((abs(mean_of(figure) or 0) for figure in figures), default=0)
    name, per_year = "years", 1.0
    if hours := layout.hours_per_year:
        name, per_year = ("hours", hours) if largest * hours >= 2 else ("minutes", 60 * hours)
        if layout.hours_per_day and largest * hours >= DAYS_FROM:
            name, per_year = "days", hours / layout.hours_per_day
    return Unit(name, per_year, places(largest * per_year, digits))


def foremost(weights: Sequence[float | None], most: int) -> list[int]:
    """The places of the largest weights, in their own order."""
    return sorted(sorted(range(len(weights)), key=lambda k: -(weights[k] or 0))[:most])
