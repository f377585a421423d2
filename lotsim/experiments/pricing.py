"""From measurements to dollars a year. Every cost is a measured count or area times a price."""

from dataclasses import dataclass

import numpy as np

from lotsim.analytic.costs import TERMS
from lotsim.analytic.formulas import paper
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix, Vector
from lotsim.simulation import Measurements

STOPPED = ("awaiting_operator", "in_repair", "in_further_repair")


@dataclass(frozen=True, eq=False)
class Prices:
    """Dollars for one of each thing, by product and stage."""

    setup: Matrix
    batch_year_on_machine: Matrix
    batch_year_blocked: Matrix
    batch_year_in_buffer: Matrix
    unit_year_in_buffer: Matrix


def prices(experiment: Experiment) -> Prices:
    plant, policy = experiment.plant, experiment.policy
    return Prices(
        setup=paper.setup_costs(plant, policy),
        batch_year_on_machine=policy.batch_size * plant.value_during * plant.holding_rate,
        batch_year_blocked=policy.batch_size * plant.unit_cost * plant.holding_rate,
        batch_year_in_buffer=experiment.units_per_batch * plant.value_before * plant.holding_rate,
        unit_year_in_buffer=plant.value_before * plant.holding_rate,
    )


def at_machines(experiment: Experiment, measured: Measurements, *fields: str) -> Matrix:
    """A tally, or the sum of several, by window, product and stage."""
    return np.sum([measured.tallies[field][:, experiment.machine_of] for field in fields], axis=0)


def at_buffers(experiment: Experiment, measured: Measurements, field: str) -> Matrix:
    """A tally of the buffer before each stage, by window, product and stage."""
    return measured.tallies[field][:, experiment.buffer_of]


def price(experiment: Experiment, measured: Measurements) -> dict[str, Vector]:
    """By window: the seven terms, the parts of buffer stock, and the stock outside the model."""
    each, policy = prices(experiment), experiment.policy

    def machines(*fields: str) -> Matrix:
        return at_machines(experiment, measured, *fields)

    def yearly(dollars: Matrix) -> Vector:
        return dollars.sum(axis=(1, 2)) / measured.years

    queues = at_buffers(experiment, measured, "queueing") * each.batch_year_in_buffer
    working = machines("setting_up", "running") * each.batch_year_on_machine
    costs = {
        "forming": yearly(at_buffers(experiment, measured, "forming") * each.unit_year_in_buffer),
        "queueing": yearly(queues[:, :, 1:]),
        "blocked": yearly(machines("blocked") * each.batch_year_blocked),
        "outside_model": yearly(queues[:, :, :1]) + yearly(working),
        "setup": yearly(machines("starts") * each.setup),
        "drift_inventory": yearly(machines(*STOPPED) * each.batch_year_on_machine),
        "setup_investment": np.full(len(measured.years), policy.setup_investment.sum()),
        "drift_investment": np.full(len(measured.years), policy.drift_investment.sum()),
        "process_control": yearly(machines("in_repair")) * experiment.plant.control_cost_rate,
    }
    costs["buffer_inventory"] = costs["forming"] + costs["queueing"] + costs["blocked"]
    costs["total"] = np.sum([costs[term] for term in TERMS[:-1]], axis=0)
    return costs
