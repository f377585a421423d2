"""The surrogate against M/G/1 queues, for which it should be exact."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.limits import HOURS, exact_shop
from lotsim.analytic.search.goal import Goal
from lotsim.analytic.search.space import Space
from lotsim.analytic.search.surrogate import Surrogate


@pytest.mark.parametrize("number", [2, 3, 8, 13, 18])
def test_from_the_waits_at_one_policy_it_gives_cobhams_at_another(number):
    """Shop 2 has no priorities. It has stops, of whose variance a little is left out."""
    shop, _ = exact_shop(number)
    scenario, today = shop.scenario(), shop.today
    plant, policy = scenario.plant, scenario.policy()
    space = Space.of(plant, policy, scenario.bounds, "batches")
    blank = Surrogate.without_waits(Goal(plant, "whole"), space, policy)
    x = np.vstack([0 * today, np.random.default_rng(0).uniform(-0.2, 0.7, (5, len(today)))])
    exact = shop.figures(today * np.exp(x))[1] / HOURS
    waits = exact[0] - blank.scaled(x[0]).lead_times
    assert replace(blank, delays=waits).scaled(x).lead_times == pytest.approx(exact, rel=1e-4)
