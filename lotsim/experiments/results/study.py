"""The result of a study. The points themselves stay on disk."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.experiments.results.base import Record, Result
from lotsim.versions import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd


class Statistic(Record):
    """A statistic over plants, with its 95% interval."""

    value: float
    low: float
    high: float


class Spread(Record):
    """One formula's absolute error in the total, in percent, under one kind of policy."""

    model: str
    policy: str  # "baseline" or "optimum"
    plants: int
    quantiles: dict[str, Statistic]
    within_tolerance: Statistic  # percent of the plants
    drivers: dict[str, Statistic]  # rank correlation with the error


class Region(Record):
    """Upper limits on the drivers, below which a formula's error stays within the tolerance."""

    model: str
    limits: dict[str, float] | None  # None if there is no such region; empty if it is everywhere
    # On the half of the plants that did not choose the limits, in percent.
    inside: float | None = None
    within_tolerance: Statistic | None = None


class Study(Result):
    """What a study was asked, how far it has come, and what it found."""

    format_version: int = FORMAT_VERSION
    folder: str
    command: str
    inputs: dict[str, Any]
    versions: dict[str, str]
    points: int
    finished: int
    statuses: dict[str, int]
    verdicts: dict[str, dict[str, int]]  # on the total, by formula
    rankings: dict[str, int]
    # For random plants.
    reversed: Statistic | None = None  # percent of the plants whose ranking is decided
    spreads: list[Spread] = []
    regions: list[Region] = []

    def to_frame(self) -> "pd.DataFrame":
        """A row per finished point: the folder's points.csv."""
        import pandas as pd

        return pd.read_csv(Path(self.folder) / "points.csv")
