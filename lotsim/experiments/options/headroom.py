"""How much more demand a shop can take with the lots that it has."""

from dataclasses import replace

import numpy as np

from lotsim.analytic.shop import Shop, resource_names
from lotsim.experiments.results.options import DemandLimit, Headroom
from lotsim.experiments.running import budgets
from lotsim.experiments.running.simulator import Simulator
from lotsim.plant import Plant, Policy

WORKABLE_LOAD = 0.9  # of the bottleneck, unless the plant has a max_load below 100%
PRECISION = 0.02  # of the simulation at that load
TRIALS = 4


def demand_limit(plant: Plant, policy: Policy, load: float = 1.0) -> DemandLimit:
    """The factor on all demand at which a first stage or crew has this load, by counting.

    Loads are linear in demand. They count full ovens and no waiting, so a shop can fall short.
    """
    today = Shop(plant, policy).loads
    slopes = Shop(replace(plant, demand=2 * plant.demand), policy).loads - today
    factors = np.where(slopes > 0, 1 + (load - today) / np.where(slopes > 0, slopes, 1), np.inf)
    first = int(factors.round(12).argmin())
    return DemandLimit(factor=max(factors[first], 0), resource=resource_names(plant)[first])


def headroom(simulator: Simulator, policy: Policy) -> Headroom | None:
    """The shop simulated with the demand that brings its bottleneck to a workable load.

    Where blocking or waits for people stop it from keeping up, the rise is halved until it does.
    None if there is no room for 1% more.
    """
    plant = simulator.plant
    load = plant.max_load if plant.max_load and plant.max_load < 1 else WORKABLE_LOAD
    rise = demand_limit(plant, policy, load).factor - 1
    settings = replace(simulator.settings, precision_of="lead-time")
    for trial in range(TRIALS):
        if (factor := 1 + np.floor(100 * rise / 2**trial + 1e-9) / 100) <= 1:
            break
        busier = replace(plant, demand=factor * plant.demand)
        runs = Simulator(busier, settings, simulator.workers, simulator.progress)
        seen = runs.roughly(max(PRECISION, settings.precision), budgets.SEARCH_EFFORT).one(policy)
        if seen.performance and seen.settled:
            return Headroom(factor=factor, simulation=seen, falls_short=trial > 0)
    return None
