"""A plant under a policy, as every formula sees it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lotsim.analytic.forming import forming_stock
from lotsim.plant import Integers, Matrix, Plant, Policy, Vector

if TYPE_CHECKING:
    import pandas as pd


def setup_cost(constant: Matrix, investment: Matrix, elasticity: Matrix) -> Matrix:
    """Cost of one set-up, A (the paper's eq. 2)."""
    return constant / investment**elasticity


def drift_rate(constant: Matrix, investment: Matrix, elasticity: Matrix) -> Matrix:
    """Drifts per year of running time, α (the paper's eq. 6)."""
    return constant / investment**elasticity


@dataclass(frozen=True, eq=False)
class Shop:
    """What follows from a plant and a policy by counting, with no assumption about queues.

    Arrays have a value per step unless they say otherwise. Times are a batch's, in years.
    """

    plant: Plant
    policy: Policy

    @cached_property
    def steps(self) -> "pd.DataFrame":
        """A row per step."""
        import pandas as pd

        plant, steps = self.plant, self.plant.steps
        return pd.DataFrame(
            {
                "product": np.array(plant.products, dtype=object)[steps.product],
                "step": steps.position + 1,
                "stage": np.array(plant.stages, dtype=object)[steps.stage],
                "machines": plant.machines[steps.stage],
                "operators": plant.operators[steps.stage],
                "batch_size": self.batch_size,
                "rate": self.rate,
                "time": self.time,
                "time_cv": np.sqrt(self.time_variance) / self.time,
                "release_cv": plant.release_cv[steps.product],
                "setup_time": steps.setup_time,
                "run_time": self.run_time,
                "repair_time": self.repair_time,
                "move_time": steps.move_time,
                "load": self.load[steps.stage],
            }
        )

    @property
    def batch_size(self) -> Integers:
        return self.policy.steps.batch_size

    @cached_property
    def setup_cost(self) -> Vector:
        steps, invested = self.plant.steps, self.policy.steps.setup_investment
        return setup_cost(steps.setup_constant, invested, steps.setup_elasticity)

    @cached_property
    def drift_rate(self) -> Vector:
        steps, invested = self.plant.steps, self.policy.steps.drift_investment
        return drift_rate(steps.drift_constant, invested, steps.drift_elasticity)

    @cached_property
    def rate(self) -> Vector:
        """Batches a year."""
        return self.plant.steps.flow / self.batch_size

    @cached_property
    def run_time(self) -> Vector:
        """T (the paper's eq. 9)."""
        return self.batch_size * self.plant.steps.run_time

    @cached_property
    def run_cv(self) -> Vector:
        """The units of a batch take independent times."""
        return self.plant.steps.unit_time_cv / np.sqrt(self.batch_size * self.plant.steps.left)

    @cached_property
    def repair_time(self) -> Vector:
        """Of all a batch's drifts together."""
        return self.run_time * self.drift_rate / self.plant.steps.repair_rate

    @cached_property
    def time(self) -> Vector:
        """On the machine, with set-up and repairs, but without waits for an operator."""
        return self.plant.steps.setup_time + self.run_time + self.repair_time

    @cached_property
    def time_variance(self) -> Vector:
        """Exact for Poisson drifts. For others it is each batch's part of a long run's variance."""
        steps = self.plant.steps
        stops = self.repair_time / steps.repair_rate * (steps.repair_cv**2 + steps.drift_cv**2)
        running = ((self.run_time + self.repair_time) * self.run_cv) ** 2
        return (steps.setup_time * steps.setup_time_cv) ** 2 + running + stops

    @cached_property
    def load(self) -> Vector:
        """By stage, the share of time that demand keeps its machines busy."""
        return self.plant.steps.by_stage(self.rate * self.time) / self.plant.machines

    @cached_property
    def operator_load(self) -> Vector:
        """By stage, the same for its operators."""
        return self.plant.steps.by_stage(self.rate * self.repair_time) / self.plant.operators

    @cached_property
    def forming_time(self) -> Vector:
        """A unit's mean wait for its batch to fill, if the batches before it took no time."""
        steps = self.plant.steps
        return forming_stock(steps, self.batch_size) / np.where(steps.active, steps.flow, np.inf)

    @property
    def finished_stock(self) -> float:
        """Dollars a year for half a last batch of each product that keeps finished stock."""
        plant, steps = self.plant, self.plant.steps
        values = (self.batch_size * steps.value_after * steps.active)[steps.last]
        return float(values @ plant.finished_stock) / 2 * plant.holding_rate

    @cached_property
    def largest_so_far(self) -> Integers:
        """The largest batch of the route up to each step."""
        return np.concatenate([np.maximum.accumulate(row) for row in self.policy.batch_size])

    @property
    def bunched_stock(self) -> float:
        """The most that finished stock adds to that, where last batches are parts of larger ones.

        They then finish in a bunch, and demand draws them down as if they were the larger batch.
        """
        plant, steps = self.plant, self.plant.steps
        more = ((self.largest_so_far - self.batch_size) * steps.value_after * steps.active)[
            steps.last
        ]
        return float(more @ plant.finished_stock) / 2 * plant.holding_rate

    @property
    def scrap_loss(self) -> float:
        """Dollars a year of the units scrapped, at their value as they leave the step."""
        steps = self.plant.steps
        return float(np.sum(steps.flow * steps.value_after * steps.scrap / (1 - steps.scrap)))
