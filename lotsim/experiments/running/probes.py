"""Single short runs: one to check the engines against each other, one to watch a buffer."""

import numpy as np

from lotsim.errors import EnginesDisagree, Overloaded
from lotsim.experiments.pricing import at_buffers
from lotsim.experiments.results.validation import EngineCheck, Stock
from lotsim.experiments.running.lengths import rounded
from lotsim.experiments.running.replications import Phase, Runner
from lotsim.experiments.running.settings import Settings
from lotsim.experiments.worlds import build
from lotsim.plant import Plant, Policy
from lotsim.simulation import Seed, run
from lotsim.simulation.flows import flows

CHECKED_EVENTS = 3_000
CHECKED_EVENTS_PER_OPERATION = 20
AGREEMENT = 1e-9
STOCK_SAMPLES = 500
STOCK_DELIVERIES = 25
MOST_STOCK_EVENTS = 2_000_000


def check_engines(plant: Plant, policy: Policy, world: str, seed: int) -> EngineCheck | None:
    """Run both engines on the same random numbers, and raise EnginesDisagree if they differ."""
    try:
        line = build(plant, policy, world).line
    except Overloaded:
        return None
    events = max(CHECKED_EVENTS, CHECKED_EVENTS_PER_OPERATION * len(line.operations))
    years = rounded(events / flows(line).events)
    same = Seed(seed, phase=int(Phase.ILLUSTRATION)), [years / 2, years]
    compiled, readable = run(line, *same, "compiled"), run(line, *same, "simpy")
    difference = readable.difference(compiled)
    if not difference <= AGREEMENT:
        raise EnginesDisagree(
            f"The compiled engine and SimPy differ by {difference:.1e} in the world {world} with "
            f"seed {seed}. This is a fault in lotsim or in its installation, and no result was "
            "written. Please report it with the scenario. `lotsim simulate --engine simpy` does "
            "not use the compiled engine."
        )
    batches = int(readable.tallies["starts"].sum())
    return EngineCheck(world=world, years=years, batches=batches, difference=difference)


def watch_buffer(
    plant: Plant, policy: Policy, settings: Settings, step: int, years: float
) -> Stock:
    """The units in the factory's buffer before a step, from the start of one run."""
    experiment = build(plant, policy, "factory")
    years = min(years, rounded(MOST_STOCK_EVENTS / flows(experiment.line).events))
    edges = np.linspace(0, years, STOCK_SAMPLES + 1)[1:].tolist()
    measured = Runner(experiment, settings).run(Phase.ILLUSTRATION, 0, edges)
    ready = at_buffers(experiment, measured, "batches_ready") * policy.steps.batch_size
    units = (ready + at_buffers(experiment, measured, "units_forming"))[:, step]
    product, stage = (
        plant.products[plant.steps.product[step]],
        plant.stages[plant.steps.stage[step]],
    )
    return Stock(product=product, stage=stage, years=years, units=units.tolist())
