"""The example line as someone would write it in SimPy alone, for equal batch sizes.

It measures two costs and settles no ties, so it is quicker than lotsim's SimPy engine, and is the
fair yardstick for the compiled one.
"""

import random
from collections.abc import Generator
from typing import Any

import simpy

from lotsim import Plant, Policy, Shop

Process = Generator[simpy.Event, Any, None]


def drift_costs(plant: Plant, policy: Policy, years: float) -> float:
    """Drift inventory plus process control, in dollars a year."""
    env, rng, cost = simpy.Environment(), random.Random(0), 0.0
    machines = [simpy.PriorityResource(env, count) for count in plant.machines.tolist()]
    operators = [simpy.Resource(env, count) for count in plant.operators.tolist()]
    holding = policy.batch_size * plant.value_during * plant.holding_rate
    columns = (
        policy.batch_size * plant.unit_time,
        plant.rows(Shop(plant, policy).drift_rate),
        plant.repair_rate,
        plant.share,
        holding,
    )

    def batch(steps: list[tuple[Any, ...]]) -> Process:
        nonlocal cost
        for machine, operator, work, drift_rate, repair_rate, share, price in steps:
            with machine.request(priority=-share) as turn:
                yield turn
                while (until_drift := rng.expovariate(drift_rate)) < work:
                    yield env.timeout(until_drift)
                    work, stopped, repair = (
                        work - until_drift,
                        env.now,
                        rng.expovariate(repair_rate),
                    )
                    with operator.request() as attention:
                        yield attention
                        yield env.timeout(repair)
                    cost += (env.now - stopped) * price + repair * plant.control_cost_rate
                yield env.timeout(work)

    def releases(product: int) -> Process:
        steps = list(zip(machines, operators, *(c[product].tolist() for c in columns), strict=True))
        period = float(policy.batch_size[product, 0] / plant.demand[product])
        yield env.timeout(rng.random() * period)
        while True:
            env.process(batch(steps))
            yield env.timeout(period)

    for product in range(len(plant.products)):
        env.process(releases(product))
    env.run(years)
    return cost / years
