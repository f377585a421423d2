"""The random designs, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from lotsim.errors import InputError
from lotsim.experiments.studies import random_plants, random_shops
from lotsim.experiments.studies.factors import Factor, Ranges, full_ranges, points
from lotsim.limits import MAX_STUDY_POINTS
from lotsim.scenarios import Scenario

DesignName = Literal["line", "shop"]


@dataclass(frozen=True)
class Design:
    factors: Mapping[str, Factor]
    make: Callable[[Mapping[str, float], Ranges, int, int], Scenario]  # also from seed and number


DESIGNS = {
    "line": Design(random_plants.FACTORS, random_plants.random_plant),
    "shop": Design(random_shops.FACTORS, random_shops.random_shop),
}


def find_design(name: str) -> Design:
    if name not in DESIGNS:
        raise InputError(f"design is {name!r}. Choose from {', '.join(DESIGNS)}.")
    return DESIGNS[name]


def random_scenarios(
    count: int, *, design: DesignName = "line", ranges: Ranges | None = None, seed: int = 0
) -> list[Scenario]:
    """The plants of a random study with this design, these ranges and this seed, in its order."""
    if not 0 <= count <= MAX_STUDY_POINTS:
        raise InputError(f"count is {count:,}, but must be from 0 to {MAX_STUDY_POINTS:,}.")
    chosen = find_design(design)
    full = full_ranges(chosen.factors, ranges or {})
    drawn = enumerate(points(chosen.factors, count, full, seed))
    return [chosen.make(factors, full, seed, number) for number, factors in drawn]
