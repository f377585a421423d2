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


CASES = {
    case.__name__: case
    for case in (example, busy_queue, rare_drifts, erratic_repairs, locked_phases, split_and_merged)
}
