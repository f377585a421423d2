"""Events that are rare but costly, which a run of ordinary length would miss or misjudge."""

import numpy as np

from lotsim.experiments.pricing import prices
from lotsim.experiments.running.starts import parts_for_phases
from lotsim.experiments.worlds import Experiment
from lotsim.plant import Matrix
from lotsim.simulation.flows import flows, holding_time, repairs_per_stop


def _stops(experiment: Experiment) -> tuple[Matrix, dict[str, Matrix]]:
    """By product and stage: how often the stops that matter come, and what one adds to each term.

    Where repairs are erratic, those are the long ones, which are rarer by the same factor.
    """
    plant, operations, at = experiment.plant, experiment.line.operations, experiment.machine_of
    each, rates = prices(experiment), flows(experiment.line)
    tails = np.array([repairs_per_stop(op) * max(op.repair_cv**2, 1) for op in operations])[at]
    means = np.array([repairs_per_stop(op) / op.repair_rate for op in operations])[at]
    lengths = means * tails * (rates.drifts[at] > 0)

    # Demand piles up behind a stop and then drains, here or further down the line, which costs
    # the square of its length. The queue for the first stage is free.
    spare = 1 - rates.machine_load[[operation.station for operation in operations]]
    piling = (plant.demand[:, None] * each.unit_year_in_buffer / spare[experiment.buffer_of]).sum(0)
    piling[0] = 0
    return rates.drifts[at] / tails, {
        "drift_inventory": lengths * each.batch_year_on_machine,
        "buffer_inventory": lengths**2 * np.maximum.accumulate(piling[::-1])[::-1],
        "process_control": lengths * plant.control_cost_rate,
    }


def effective_drift_rate(experiment: Experiment) -> float:
    """The rate of like stops whose summed cost would be as skewed as that of the worst term.

    Rare costly drifts need a long run even if cheap ones are frequent. Zero if drifts cost nothing.
    """
    rates, costs = _stops(experiment)
    effective = []
    for sizes in (dollars / dollars.max() for dollars in costs.values() if dollars.any()):
        square, cube = np.sum(rates * sizes**2), np.sum(rates * sizes**3)
        effective.append(float(square * (square / cube) ** 2))
    return min(effective, default=0.0)


def resolution(experiment: Experiment, runs: int, years: float) -> dict[str, float]:
    """By term, what one more event of its costliest kind would add to the mean of so many runs."""
    each, line, at = prices(experiment), experiment.line, experiment.buffer_of
    waits = np.array([holding_time(operation) for operation in line.operations])[at]
    if experiment.has_stages:  # a batch may wait behind any product
        waits = waits.max(axis=0)
    waiting = waits * each.batch_year_in_buffer
    if parts_for_phases(experiment) > 1:  # locked products that collide do so for the whole run
        waiting = waiting * np.maximum(flows(line).batches[at] * years, 1)

    dollars = {term: float(sizes.max()) for term, sizes in _stops(experiment)[1].items()}
    dollars["buffer_inventory"] += float(waiting[:, 1:].max(initial=0))
    dollars |= {"setup": float(each.setup.max()), "setup_investment": 0, "drift_investment": 0}
    dollars["total"] = sum(dollars.values())
    return {term: cost / (runs * years) for term, cost in dollars.items()}
