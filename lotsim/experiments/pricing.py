"""From measurements to stock and dollars. Every cost is a measured count or area times a price."""

import numpy as np

from lotsim.analytic.costs import TERMS
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix, Plant, Vector
from lotsim.simulation import Measurements

STOPPED = ("awaiting_operator", "in_repair", "in_further_repair")
BUFFER_PARTS = ("forming", "queueing", "blocked")
# Where a unit can be, in the order in which it gets there at a step.
CAUSES = (
    *("forming", "queueing", "setting_up", "running"),
    *("awaiting_operator", "in_repair", "blocked", "moving"),
)


def at_machines(experiment: Experiment, measured: Measurements, *fields: str) -> Matrix:
    """A tally, or the sum of several, by window and step."""
    total: Matrix = sum(measured.tallies[field] for field in fields)  # type: ignore[assignment]
    return total[:, experiment.machine_of] * experiment.plant.steps.active


def at_buffers(experiment: Experiment, measured: Measurements, field: str) -> Matrix:
    """A tally of the buffer before each step, by window and step."""
    return measured.tallies[field][:, experiment.buffer_of] * experiment.plant.steps.active


def stock(experiment: Experiment, measured: Measurements) -> dict[str, Matrix]:
    """By cause, window and step, the mean units present, counted as they were started."""
    years, sizes = measured.years[:, None], experiment.shop.batch_size
    fields = {cause: [cause] for cause in CAUSES[2:]} | {"in_repair": list(STOPPED[1:])}
    return {
        "forming": at_buffers(experiment, measured, "forming") / years,
        "queueing": at_buffers(experiment, measured, "queueing")
        * experiment.units_per_batch
        / years,
        **{c: at_machines(experiment, measured, *f) * sizes / years for c, f in fields.items()},
    }


def lead_time_prices(plant: Plant) -> Vector:
    """By step, what one more unit in stock adds to the mean lead time of all units demanded."""
    steps = plant.steps
    share = plant.demand[steps.product] / plant.demand.sum()
    return share / np.where(steps.active, steps.flow, np.inf)


def price(
    experiment: Experiment, measured: Measurements, units: dict[str, Matrix]
) -> dict[str, Vector]:
    """By window, the dollars a year that are measured. `units` is the measurements' stock."""
    plant, steps = experiment.plant, experiment.plant.steps
    before, during, after = (
        values * plant.holding_rate
        for values in (steps.value_before, steps.value_during, steps.value_after)
    )

    def cost(values: Matrix, prices: Vector | float) -> Vector:
        return (values * prices).sum(axis=1)

    repairs = cost(at_machines(experiment, measured, "in_repair"), plant.control_cost_rate)
    setups = cost(at_machines(experiment, measured, "starts"), experiment.shop.setup_cost)
    return {
        "setup": setups / measured.years,
        "drift_inventory": cost(units["awaiting_operator"] + units["in_repair"], during),
        "forming": cost(units["forming"], before),
        "queueing": cost(units["queueing"], before * ~steps.first),
        "blocked": cost(units["blocked"], after),
        "process_control": repairs / measured.years,
        "outside_model": cost(units["queueing"], before * steps.first)
        + cost(units["setting_up"] + units["running"], during)
        + cost(units["moving"], after),
    }


def with_sums(experiment: Experiment, measured_costs: dict[str, Vector]) -> dict[str, Vector]:
    """Those costs with the ones that are given, the total and the whole cost."""
    policy, ones = experiment.shop.policy, np.ones_like(measured_costs["setup"])
    costs = measured_costs | {
        "setup_investment": ones * policy.setup_investment.sum(),
        "drift_investment": ones * policy.drift_investment.sum(),
        "buffer_inventory": np.sum([measured_costs[part] for part in BUFFER_PARTS], axis=0),
    }
    costs["total"] = np.sum([costs[term] for term in TERMS[:-1]], axis=0)
    costs["whole_cost"] = costs["total"] + costs["outside_model"] + experiment.shop.finished_stock
    return costs
