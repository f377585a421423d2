"""The refined formula for a whole line, stage after stage."""

from dataclasses import dataclass

import numpy as np

from lotsim.analytic.costs import Appraisal, Costs, first_few
from lotsim.analytic.formulas import paper
from lotsim.analytic.formulas.refined import streams
from lotsim.analytic.formulas.refined.stage import Waits, Work, solve
from lotsim.plant import Matrix, Plant, Policy

# The range over which the formula's accuracy is published.
MACHINE_LOAD = 0.75
OPERATOR_LOAD = 0.5


def common_divisors(policy: Policy) -> Matrix:
    """gcd(Q, Q′) for the buffer before each stage. The first stage has none, and gets its own Q."""
    sizes = policy.batch_size
    return np.gcd(sizes, np.column_stack([sizes[:, 0], sizes[:, :-1]])).astype(float)


def forming_stock(size: Matrix, common_divisor: Matrix) -> Matrix:
    """Mean units that wait to fill a batch: the remainder is uniform on 0, g, ..., Q′ − g."""
    return (size - common_divisor) / 2


def analyse(plant: Plant, sizes: Matrix, divisors: Matrix, drift_rates: Matrix) -> list[Waits]:
    """The waits at each stage. The matrices may have a leading axis of alternatives."""
    stream, found = streams.released(plant.demand, sizes[..., 0]), list[Waits]()
    for j, rule in enumerate(plant.dispatch):
        if found:
            variances = found[-1].own_variance, found[-1].shared_variance
            change = sizes[..., j - 1], sizes[..., j], divisors[..., j]
            stream = streams.reformed(stream, *change, *variances)
        run_time = sizes[..., j] * plant.unit_time[:, j]
        work = Work(
            machines=int(plant.machines[j]),
            operators=int(plant.operators[j]),
            priority=plant.share[:, j] * (rule == "priority"),
            stream=stream,
            productive_time=plant.setup_time[:, j] + run_time,
            drifts=drift_rates[..., j] * run_time,
            repair_time=1 / plant.repair_rate[:, j],
            repair_cv=plant.repair_cv[:, j],
        )
        found.append(solve(work))
    return found


@dataclass(frozen=True, eq=False)
class Stock:
    """Yearly holding costs by product and stage, and each stage's load."""

    in_repair: Matrix
    awaiting_operator: Matrix
    forming: Matrix
    awaiting_machine: Matrix
    behind_mates: Matrix
    load: Matrix


def stock(
    plant: Plant, sizes: Matrix, divisors: Matrix, drift_rates: Matrix, waits: list[Waits]
) -> Stock:
    """Little's law turns each wait into stock, and the holding rate turns that into a cost."""

    def gathered(name: str) -> Matrix:
        return np.stack([getattr(stage, name) for stage in waits], axis=-1)

    demand = plant.demand[:, None]
    stops = demand * sizes * plant.unit_time * drift_rates * plant.value_during * plant.holding_rate
    in_buffer = buffer_price(plant)
    return Stock(
        in_repair=stops / plant.repair_rate,
        awaiting_operator=stops * gathered("for_operator"),
        forming=in_buffer * forming_stock(sizes, divisors),
        awaiting_machine=in_buffer * demand * gathered("for_machine"),
        behind_mates=in_buffer * demand * gathered("behind_mates"),
        load=gathered("load")[..., 0, :],
    )


def buffer_price(plant: Plant) -> Matrix:
    """The cost of a unit-year before each stage. The queue for the first is outside the model."""
    return plant.value_before * plant.holding_rate * (np.arange(len(plant.stages)) > 0)


def evaluate(plant: Plant, policy: Policy) -> Appraisal:
    """Price a policy in the factory, or say which stage cannot keep up."""
    drift_rates = paper.drift_rates(plant, policy)
    decisions = policy.batch_size.astype(float), common_divisors(policy), drift_rates
    held = stock(plant, *decisions, analyse(plant, *decisions))
    overloads = [
        f"The refined formula is undefined: {stage} has {load:.1%} of the work that its machines "
        "and operators can do."
        for stage, load in zip(plant.stages, held.load, strict=True)
        if load >= 1 - 1e-12
    ]
    if overloads:
        return Appraisal(policy, None, tuple(first_few(overloads)))
    costs = Costs(
        drift_inventory=float(np.sum(held.in_repair + held.awaiting_operator)),
        buffer_inventory=float(np.sum(held.forming + held.awaiting_machine + held.behind_mates)),
        **paper.exact_terms(plant, policy),
    )
    return Appraisal(policy, costs, tuple(_outside_range(plant, policy)))


def _outside_range(plant: Plant, policy: Policy) -> list[str]:
    machine_load, operator_load = paper.loads(plant, policy)
    shared = plant.operators < plant.machines
    loads = (
        ("machine", machine_load, MACHINE_LOAD),
        ("operator", operator_load * shared, OPERATOR_LOAD),
    )
    warnings = [
        f"The {kind} load of {plant.stages[load.argmax()]} is {load.max():.0%}, outside the range "
        f"of the refined formula (up to {most:.0%}). Rely on the simulation."
        for kind, load, most in loads
        if load.max() > most + 1e-9
    ]
    if np.isfinite(plant.buffer_capacity[:, 1:]).any():
        warnings.append(
            "Limited buffers are outside the range of the refined formula, which takes no account "
            "of blocking. Rely on the simulation."
        )
    return warnings
