"""What a search minimises, as a price on each place where a unit can be."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lotsim.analytic.formula import Appraisal, over_demand
from lotsim.analytic.shop import Shop
from lotsim.plant import Matrix, Objective, Plant, Policy, Vector

# What results call each objective's figure.
FIGURES: dict[str, str] = {"whole": "whole_cost", "paper": "total", "lead-time": "lead_time"}
PENALTY = 300  # times the square of the share by which a lead time is over its limit


@dataclass(frozen=True, eq=False)
class Prices:
    """By step, what a year in each place adds if all the step's units spend it there."""

    forming: Vector
    waiting: Vector
    stopped: Vector
    working: Vector
    moving: Vector
    finished: Vector  # for each unit of the route's largest batch
    money: float  # what a dollar a year adds


@dataclass(frozen=True, eq=False)
class Goal:
    plant: Plant
    objective: Objective
    margin: float = 0.0  # by which lead times must stay under their limits

    @property
    def figure(self) -> str:
        return FIGURES[self.objective]

    @cached_property
    def limits(self) -> Vector:
        """By product, on the mean lead time."""
        return np.where(self.plant.demand > 0, self.plant.max_lead_time * (1 - self.margin), np.inf)

    @cached_property
    def prices(self) -> Prices:
        plant, steps = self.plant, self.plant.steps
        if self.objective == "lead-time":
            share = plant.demand[steps.product] / plant.demand.sum()
            return Prices(share, share, share, share, share, 0 * share, 0.0)
        whole, rate = self.objective == "whole", plant.holding_rate
        before, during, after = (
            steps.flow * rate * values
            for values in (steps.value_before, steps.value_during, steps.value_after)
        )
        kept = steps.last & steps.active & plant.finished_stock[steps.product] & whole
        waiting, finished = before * (whole | ~steps.first), steps.value_after * rate / 2 * kept
        return Prices(before, waiting, during, during * whole, after * whole, finished, 1.0)

    def surcharge(self, policy: Policy) -> float:
        """Splitting the last batch cuts finished stock only on paper, so a search gains nothing."""
        return Shop(self.plant, policy).bunched_stock if self.objective == "whole" else 0.0

    def penalised(self, value: Matrix | float, lead_times: Matrix) -> Matrix:
        """A value of the objective, raised for lead times over their limits."""
        over = np.maximum(np.nan_to_num(lead_times) / self.limits - 1, 0)
        return value * (1 + PENALTY * (over**2).sum(axis=-1))

    def score(self, appraisal: Appraisal) -> float:
        """A formula's figure for a policy; inf if it has none."""
        lead_times, value = appraisal.lead_time, appraisal.whole_cost
        if self.objective == "paper":
            value = (appraisal.costs or {}).get("total")
        elif self.objective == "lead-time":
            value = None if lead_times is None else over_demand(self.plant, lead_times)
        if value is None:
            return math.inf
        value += self.surcharge(appraisal.policy)
        return value if lead_times is None else float(self.penalised(value, lead_times))
