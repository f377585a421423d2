"""The refined formula for a whole line, stage after stage."""

import numpy as np

from lotsim.analytic.formula import Formula, Prediction, Undefined, first_few
from lotsim.analytic.formulas.refined import streams
from lotsim.analytic.formulas.refined.stage import Waits, Work, solve
from lotsim.analytic.shop import Shop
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


def predict(shop: Shop) -> Prediction:
    plant, policy = shop.plant, shop.policy
    if plant.routes or not plant.demand.all():
        raise Undefined("The refined formula is undefined for routes and idle products.")
    sizes, rates = policy.batch_size.astype(float), plant.rows(shop.drift_rate)
    found = analyse(plant, sizes, common_divisors(policy), rates)

    def gathered(name: str) -> Matrix:
        return np.stack([getattr(stage, name) for stage in found], axis=-1).ravel()

    overloads = [
        f"The refined formula is undefined: {stage} has {load:.1%} of the work that its machines "
        "and operators can do."
        for stage, load in zip(plant.stages, gathered("load"), strict=True)
        if load >= 1 - 1e-12
    ]
    if overloads:
        raise Undefined(*first_few(overloads))
    return Prediction(
        waits=gathered("for_machine") + gathered("behind_mates"),
        stopped=shop.repair_time + shop.run_time * shop.drift_rate * gathered("for_operator"),
    )


def _outside_range(shop: Shop) -> list[str]:
    plant, machine_load, operator_load = shop.plant, shop.load, shop.operator_load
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
    if np.isfinite(plant.steps.buffer_capacity[~plant.steps.first]).any():
        warnings.append(
            "Limited buffers are outside the range of the refined formula, which takes no account "
            "of blocking. Rely on the simulation."
        )
    return warnings


FORMULA = Formula("refined", "lotsim", predict, "loads up to 0.75", _outside_range)
