"""Warnings about figures that are allowed but probably in the wrong unit."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lotsim.plant import Plant, Policy
from lotsim.scenarios.checks import first_cell

# A line can really be overloaded, but seldom by as much as a wrong unit makes it.
_HIGHEST_LOAD = 3
_LOWEST_LOAD = 0.01
_LONGEST_UNIT_TIME = 0.1  # five weeks
_LONGEST_SETUP = 0.02  # a week
_LOWEST_REPAIR_RATE = 12  # a repair takes a month
_LOWEST_HOLDING_RATE = 0.005

_IN_YEARS = "Time is in years: divide hours by the hours that the line works in a year."


def doubts(plant: Plant, baseline: Policy) -> list[str]:
    """At most one sentence for each kind of doubt."""
    return [*_holding_rate(plant), *_loads(plant, baseline), *_cells(plant)]


def _holding_rate(plant: Plant) -> Iterator[str]:
    rate = plant.holding_rate
    if rate > 1:
        yield (
            f"holding_rate is {rate:g}, which is {rate:.0%} of the stock's value a year. "
            f"For {rate:g}%, write {rate / 100:g}."
        )
    elif 0 < rate < _LOWEST_HOLDING_RATE:
        yield f"holding_rate is only {rate:g}. Check that it is per year, not per day or week."


def _loads(plant: Plant, baseline: Policy) -> Iterator[str]:
    time_per_unit = plant.unit_time + plant.setup_time / baseline.batch_size
    loads = plant.demand @ time_per_unit / plant.machines
    stage, load = plant.stages[loads.argmax()], loads.max()
    if load > _HIGHEST_LOAD:
        times = "unit_time and setup_time" if plant.setup_time.any() else "unit_time"
        yield (
            f"{stage} would need {load:,.1f} times the machine time that it has. "
            f"Check the unit of {times}. {_IN_YEARS}"
        )
    elif load < _LOWEST_LOAD:
        yield (
            f"Even the busiest stage, {stage}, works only {100 * load:.2g}% of the time. "
            "Check that demand is in units per year and unit_time in years."
        )


def _cells(plant: Plant) -> Iterator[str]:
    like_hours = f"which looks like hours or minutes. {_IN_YEARS}"
    yield from _doubt(plant, "unit_time", plant.unit_time > _LONGEST_UNIT_TIME, like_hours)
    yield from _doubt(plant, "setup_time", plant.setup_time > _LONGEST_SETUP, like_hours)
    yield from _doubt(
        plant,
        "repair_rate",
        (plant.repair_rate < _LOWEST_REPAIR_RATE) & (plant.drift_constant > 0),
        "so a repair takes over a month. The rate is 1 / (mean repair time in years).",
    )
    yield from _doubt(
        plant,
        "unit_cost",
        plant.unit_cost < plant.value_before,
        "less than the unit was worth before. Check the order of the stages, and that unit_cost "
        "is the unit's whole value and not the cost that the stage adds.",
    )


def _doubt(plant: Plant, name: str, found: NDArray[np.bool_], why: str) -> Iterator[str]:
    if at := first_cell(found):
        others = f" (one of {found.sum()} such figures)" if found.sum() > 1 else ""
        yield f"{name} is {getattr(plant, name)[at]:g} for {plant.place(*at)}{others}, {why}"
