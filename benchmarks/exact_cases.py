"""Plants whose true costs are known exactly, each hard for the statistics in its own way."""

from dataclasses import dataclass

import lotsim
from lotsim.scenarios import scenario_from_dict


@dataclass(frozen=True)
class Case:
    scenario: lotsim.Scenario
    world: str
    truth: dict[str, float]


def _plant(machines: list[int], sizes: list[list[int]], **product: object) -> lotsim.Scenario:
    """Like products with a demand of 1,000, worth $10 at every stage, held at 10% a year."""
    defaults = {"demand": 1000, "raw_cost": 10, "unit_cost": 10, "repair_rate": 100}
    return scenario_from_dict(
        {
            "name": "exact case",
            "holding_rate": 0.1,
            "control_cost_rate": 200,
            "stages": [
                {"name": f"S{j}", "machines": n, "operators": n} for j, n in enumerate(machines)
            ],
            "products": [{"name": f"P{i}"} | defaults | product for i in range(len(sizes))],
            "policies": {"given": {"batch_size": sizes}},
        }
    )


def _case(scenario: lotsim.Scenario, world: str, buffer_inventory: float) -> Case:
    """A machine that stops drifting when stopped, and has its own operator, stands 1/β a drift."""
    plant, sizes = scenario.plant, scenario.policy().batch_size
    stopped = plant.demand[:, None] * plant.unit_time * plant.drift_constant / plant.repair_rate
    truth = {
        "setup": float((plant.demand[:, None] / sizes * plant.setup_constant).sum()),
        "drift_inventory": float((stopped * sizes).sum()),  # a unit-year costs $1
        "buffer_inventory": buffer_inventory,
        "process_control": float(stopped.sum() * plant.control_cost_rate),
    }
    return Case(scenario, world, truth | {"total": sum(truth.values())})


def example() -> Case:
    scenario = lotsim.load_scenario()
    return Case(scenario, "paper", lotsim.evaluate(scenario).costs or {})


def busy_queue() -> Case:
    """M/M/1 at load 0.9: 8.1 batches of 100 wait."""
    scenario = _plant(
        [1, 1], [[100, 100]], unit_time=[1e-4, 9e-4], setup_constant=200, drift_constant=0
    )
    return _case(scenario, "demand-flow", 100 * 0.9**2 / (1 - 0.9))


def rare_drifts() -> Case:
    """One batch in a thousand drifts, and drifts are an eighth of the cost."""
    scenario = _plant(
        [1], [[100]], unit_time=1e-4, setup_constant=0.2, drift_constant=0.1, repair_rate=10
    )
    return _case(scenario, "factory", 0)


def erratic_repairs() -> Case:
    """M/G/1 at load 0.6 with a repair_cv of 2, by Pollaczek and Khinchine's formula."""
    times = {"unit_time": [1e-4, 5e-4], "drift_constant": 20, "repair_cv": 2}
    scenario = _plant([1, 1], [[100, 100]], setup_constant=15, **times)
    mean, variance = 0.05 * 1.2, 0.05 * 20 * (1 + 2**2) / 100**2
    return _case(scenario, "real-times", 1000 * 10 * (mean**2 + variance) / (2 * (1 - 10 * mean)))


def locked_phases() -> Case:
    """Two products with one period, p, meet at a machine. Over all phases each waits T²/2p."""
    scenario = _plant(
        [2, 1], [[100, 100]] * 2, unit_time=[1e-4, 2e-4], setup_constant=20, drift_constant=0
    )
    return _case(scenario, "factory", 2 * 1000 * 0.02**2 / (2 * 0.1))


def split_and_merged() -> Case:
    """Batches of 200, 100 and 200. The halves take turns on one machine, so each unit waits for one
    half's time: before it, or after it for the other half."""
    scenario = _plant(
        [8, 1, 8], [[200, 100, 200]], unit_time=1e-4, setup_constant=5, drift_constant=20
    )
    return _case(scenario, "factory", 1000 * 0.012)


def returning_routes() -> Case:
    """A Kelly network: Poisson release, and exponential times with one mean at each stage.

    Each stage is then M/M/c, here at loads of 0.8, 0.6 and, with two machines, 0.75.
    """
    routes, demand, times = [[0, 1, 0, 2], [2, 2, 1, 0]], [100, 200], [0.002, 0.002, 0.003]
    stays = [0.002 / (1 - 0.8), 0.002 / (1 - 0.6), 0.003 / (1 - 0.75**2)]
    products = [
        {"name": f"P{i}", "demand": demand[i], "release_cv": 1, "unit_time_cv": 1}
        | {"route": [f"S{j}" for j in route], "unit_time": [times[j] for j in route]}
        for i, route in enumerate(routes)
    ]
    stages = [{"name": f"S{j}", "machines": n} for j, n in enumerate([1, 1, 2])]
    data = {"stages": stages, "products": products, "policies": {"given": {"batch_size": 1}}}
    leads = [sum(stays[j] for j in route) for route in routes]
    mean = (100 * leads[0] + 200 * leads[1]) / 300
    truth = {"lead time 1": leads[0], "lead time 2": leads[1], "lead_time": mean}
    truth["waits"] = mean - (100 * 0.009 + 200 * 0.01) / 300
    return Case(scenario_from_dict(data), "factory", truth)


CASES = {
    case.__name__: case
    for case in (
        example,
        busy_queue,
        rare_drifts,
        erratic_repairs,
        locked_phases,
        split_and_merged,
        returning_routes,
    )
}
