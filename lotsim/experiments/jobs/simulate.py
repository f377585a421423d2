"""One policy in one world."""

from lotsim.experiments.jobs.formulas import chosen_policy
from lotsim.experiments.results.simulation import Simulation
from lotsim.experiments.running.settings import DEFAULTS, Settings
from lotsim.experiments.running.simulator import open_simulator
from lotsim.parallel.progress import SILENT, Progress
from lotsim.plant import Policy
from lotsim.scenarios import Scenario


def simulate(
    scenario: Scenario,
    policy: str | Policy | None = None,
    *,
    world: str = "factory",
    settings: Settings = DEFAULTS,
    progress: Progress = SILENT,
) -> Simulation:
    """Estimate a policy's yearly costs, or find that it overloads the line."""
    case = chosen_policy(scenario, policy), world
    with open_simulator(scenario.plant, settings, progress) as simulator:
        return simulator.run([case])[0].warned(*scenario.warnings)
