"""The cost model of Gunasekaran, Korukonda, Virtanen and Yli-Olli, with their equation numbers."""

from dataclasses import dataclass

import numpy as np

from lotsim.analytic.costs import Appraisal, Costs, first_few
from lotsim.plant import Matrix, Plant, Policy, Vector


def setup_cost(constant: Matrix, investment: Matrix, elasticity: Matrix) -> Matrix:
    """Cost of one set-up, A (eq. 2)."""
    return constant / investment**elasticity


def drift_rate(constant: Matrix, investment: Matrix, elasticity: Matrix) -> Matrix:
    """Drifts per year of running time, α (eq. 6)."""
    return constant / investment**elasticity


def setup_costs(plant: Plant, policy: Policy) -> Matrix:
    """A for every product and stage."""
    return setup_cost(plant.setup_constant, policy.setup_investment, plant.setup_elasticity)


def drift_rates(plant: Plant, policy: Policy) -> Matrix:
    """α for every product and stage."""
    return drift_rate(plant.drift_constant, policy.drift_investment, plant.drift_elasticity)


def loads(plant: Plant, policy: Policy) -> tuple[Vector, Vector]:
    """By stage, the share of time that demand keeps its machines busy, and its operators.

    A stopped machine is taken not to drift, and not to wait for an operator.
    """
    running = plant.demand[:, None] * plant.unit_time
    repairing = running * drift_rates(plant, policy) / plant.repair_rate
    setting_up = plant.demand[:, None] / policy.batch_size * plant.setup_time
    busy = running + repairing + setting_up
    return busy.sum(axis=0) / plant.machines, repairing.sum(axis=0) / plant.operators


def time_per_drift(drift_rate: Matrix, repair_rate: Matrix) -> Matrix:
    """Mean time that a machine stands still for one drift (eq. 10)."""
    return 1 / (repair_rate - drift_rate)


def completion_time(batch_time: Matrix, drift_rate: Matrix, repair_rate: Matrix) -> Matrix:
    """Mean time from a batch's start to its end, F (eq. 12)."""
    return batch_time * repair_rate * time_per_drift(drift_rate, repair_rate)


def batch_rate(machines_allotted: Matrix, completion_time: Matrix) -> Matrix:
    """Batches a year that a product's share of a stage, x·S, can make: λ (eq. 16)."""
    return machines_allotted / completion_time


def buffer_wait(upstream_rate: Matrix, downstream_rate: Matrix) -> Matrix:
    """Mean wait in the buffer between two stages, W (eq. 17)."""
    return upstream_rate / (downstream_rate * (downstream_rate - upstream_rate))


@dataclass(frozen=True, eq=False)
class Predictions:
    """The model's mean times and rates by product and stage; NaN where one is undefined."""

    time_per_drift: Matrix
    completion_time: Matrix
    batch_rate: Matrix
    buffer_wait: Matrix  # before each stage, so zero in the first column


def predict(plant: Plant, policy: Policy) -> Predictions:
    """Equations 10, 12, 16 and 17 for every product and stage."""
    drifts = drift_rates(plant, policy)
    drifts = np.where(drifts < plant.repair_rate, drifts, np.nan)
    completion = completion_time(policy.batch_size * plant.unit_time, drifts, plant.repair_rate)
    rates = batch_rate(plant.share * plant.machines, completion)
    upstream, downstream = rates[:, :-1], rates[:, 1:]
    waits = buffer_wait(upstream, np.where(keeps_up(upstream, downstream), downstream, np.nan))
    return Predictions(
        time_per_drift=time_per_drift(drifts, plant.repair_rate),
        completion_time=completion,
        batch_rate=rates,
        buffer_wait=np.pad(waits, ((0, 0), (1, 0))),
    )


def keeps_up(upstream_rate: Matrix, downstream_rate: Matrix) -> np.ndarray:
    """The rate condition λ_(j+1) > λ_j. Rates that differ only by rounding count as equal."""
    return downstream_rate > upstream_rate * (1 + 1e-12)


def evaluate(plant: Plant, policy: Policy) -> Appraisal:
    """Price a policy, or say which rate conditions it breaks."""
    predicted = predict(plant, policy)
    broken = _broken_conditions(plant, policy, predicted)
    warnings = (*broken, *_capacity_warnings(plant, policy, predicted), *_ignored_options(plant))
    if broken:
        return Appraisal(policy, None, warnings)

    demand = plant.demand[:, None]
    drifts = drift_rates(plant, policy)
    stopped = policy.batch_size * plant.unit_time * drifts * predicted.time_per_drift
    costs = Costs(
        drift_inventory=float(  # eq. 15
            np.sum(demand * stopped * plant.value_during) * plant.holding_rate
        ),
        buffer_inventory=float(  # eq. 18
            np.sum(demand * predicted.buffer_wait * plant.value_before) * plant.holding_rate
        ),
        **exact_terms(plant, policy),
    )
    return Appraisal(policy, costs, warnings)


def exact_terms(plant: Plant, policy: Policy) -> dict[str, float]:
    """The four terms that rest on no queueing assumption, and so hold in the factory too."""
    demand = plant.demand[:, None]
    repair_time = demand * plant.unit_time * drift_rates(plant, policy) / plant.repair_rate
    return {
        "setup": float(np.sum(demand / policy.batch_size * setup_costs(plant, policy))),  # eq. 4
        "setup_investment": float(policy.setup_investment.sum()),  # eq. 3
        "drift_investment": float(policy.drift_investment.sum()),  # eq. 7
        "process_control": float(repair_time.sum() * plant.control_cost_rate),  # eq. 8
    }


def _broken_conditions(plant: Plant, policy: Policy, predicted: Predictions) -> list[str]:
    drifts, rates = drift_rates(plant, policy), predicted.batch_rate
    too_many_drifts = [
        f"The paper's formula is undefined for {plant.place(i, j)}: the drift rate "
        f"({drifts[i, j]:.4g} a year) is not below the repair rate ({plant.repair_rate[i, j]:.4g})."
        for i, j in np.argwhere(np.isnan(rates))
    ]
    known = ~np.isnan(rates[:, :-1] + rates[:, 1:])
    too_slow = [
        f"The paper's formula is undefined for {plant.place(i, j + 1)}: its batch rate "
        f"({rates[i, j + 1]:.4g} a year) is not above that of {plant.stages[j]} "
        f"({rates[i, j]:.4g})."
        for i, j in np.argwhere(known & np.isnan(predicted.buffer_wait[:, 1:]))
    ]
    return first_few(too_many_drifts) + first_few(too_slow)


def _capacity_warnings(plant: Plant, policy: Policy, predicted: Predictions) -> list[str]:
    """Nothing in the model requires λ·Q ≥ D, so it prices lines that it says cannot deliver."""
    covered = predicted.batch_rate * policy.batch_size / plant.demand[:, None]
    short = sorted(np.argwhere(covered < 1 - 1e-12).tolist(), key=lambda at: covered[*at])
    return first_few(
        [
            f"Capacity is below demand: by the paper's formula, {plant.place(i, j)} can make "
            f"{min(covered[i, j], 0.99):.0%} of its demand."
            for i, j in short
        ]
    )


def _ignored_options(plant: Plant) -> list[str]:
    used = {
        "setup_time": np.any(plant.setup_time > 0),
        "repair_cv": np.any(plant.repair_cv != 1),
        "buffer_capacity": np.any(np.isfinite(plant.buffer_capacity[:, 1:])),
    }
    names = [name for name, is_used in used.items() if is_used]
    return [f"The paper's formula takes no account of {', '.join(names)}."] if names else []
