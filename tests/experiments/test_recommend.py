from dataclasses import replace

import numpy as np
import pytest

import lotsim
from benchmarks import accuracy
from lotsim import Settings
from lotsim.parallel.workers import SERIAL
from tests.support import small

EXAMPLE = lotsim.load_scenario()
ONE_CORE = Settings(jobs=1)


@pytest.mark.parametrize(("vary", "target"), [("batches", 10_640), ("all", 6_930)])
def test_the_example_meets_its_target(vary, target):
    found = lotsim.recommend(EXAMPLE, vary=vary, settings=ONE_CORE)
    precise = Settings(seed=1, replications=40, years=12_000, warmup=10, jobs=1)
    assert lotsim.simulate(EXAMPLE, found.policy, settings=precise).total.mean <= target
    assert found.selection.complete
    assert found.saving.mean == pytest.approx(found.baseline_total.mean - found.total.mean)
    assert found.regret.mean == pytest.approx(found.paper_total.mean - found.total.mean)
    assert found.regret.sign == found.saving.sign == 1
    assert "outside the paper's six terms" in found.warnings[-1]
    assert np.array_equal(found.policy.drift_investment, EXAMPLE.policy().drift_investment) == (
        vary == "batches"
    )


def test_the_winner_is_priced_as_a_plain_simulation_would_price_it():
    scenario = small(1, 2, machines=[1, 2])
    found = lotsim.recommend(scenario, settings=ONE_CORE)
    assert found.totals == lotsim.simulate(scenario, found.policy, settings=ONE_CORE).totals


def test_a_baseline_that_nothing_beats_is_kept():
    scenario = small(1, 2, batch_size=500)
    small_only = replace(scenario.bounds, high=scenario.bounds.low)
    found = lotsim.recommend(replace(scenario, bounds=small_only), settings=ONE_CORE)
    assert found.is_baseline
    assert found.policy == scenario.policy()
    assert found.saving.mean == 0


def test_an_overloaded_baseline_is_replaced_by_a_policy_that_keeps_up():
    found = lotsim.recommend(small(setup_time=0.1), settings=ONE_CORE)
    assert (found.status, found.baseline_total, found.saving) == ("steady", None, None)
    assert found.performance.throughput[0].mean == pytest.approx(1000, rel=0.01)


def test_nothing_is_recommended_if_everything_is_overloaded():
    found = lotsim.recommend(small(unit_time=2e-3), settings=ONE_CORE)
    assert (found.status, found.policy, found.costs) == ("overloaded", None, None)


def test_a_recommendation_fits_limited_buffers():
    found = lotsim.recommend(small(2, 3, buffer_capacity=150, repair_cv=2), settings=ONE_CORE)
    assert found.status == "steady"
    assert found.policy.batch_size.max() <= 150


def test_the_refined_formula_is_close_to_simulation_on_random_plants():
    errors = accuracy.measure(accuracy.MIXED, plants=15, seed=0, workers=SERIAL)["refined"]
    assert errors.median() <= 1
    assert errors.quantile(0.9) <= 4


def test_a_baseline_that_may_be_overloaded_is_not_kept_for_looking_cheap(monkeypatch):
    """At 99.99% of what two machines with one operator can do, the pilots cannot settle."""
    for cap in ("pilots.EVENTS_FOR_OVERLOADS", "estimates.MOST_EVENTS"):
        monkeypatch.setattr(f"lotsim.experiments.running.{cap}", 1)
    scenario = small(machines=2, unit_time=7.9992e-4, drift_constant=100, repair_cv=1)
    found = lotsim.recommend(scenario, settings=Settings(replications=2, jobs=1))
    assert (found.status, found.policy) == ("overloaded", None)
