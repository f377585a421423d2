"""Among many products, those that hardly ever run do not size the runs."""

import pytest

import lotsim
from benchmarks.exact_cases import floor_shop
from lotsim.analytic.search.goal import Goal
from lotsim.estimation.running import budgets
from lotsim.estimation.running.run_length import default_years, events_a_year
from lotsim.estimation.slow_movers import MANY_PRODUCTS
from lotsim.estimation.worlds import build
from lotsim.experiments.recommend.lead_time_limits import LeadTimes
from tests.support import notices, standard_errors

LOTS = {"route": ["S0"], "release_cv": 1, "unit_time": 1e-4, "unit_time_cv": 1}


def shop(others, **slow):
    """M/M/1 at a load of 0.5, and first a product with a machine of its own."""
    return floor_shop(
        [{}, {}], LOTS | {"route": ["S1"]} | slow, *[LOTS | {"demand": 5000 / others}] * others
    )


def factory(scenario):
    return build(scenario.plant, scenario.policy(), "factory")


def test_a_slow_mover_sizes_the_runs_only_among_few_products():
    few, many = (factory(shop(count, demand=0.001)) for count in (10, MANY_PRODUCTS))
    assert default_years(few) == 4000
    assert default_years(many) * events_a_year(many.network) <= 1.05 * budgets.REPLICATION_EVENTS


def test_a_product_with_too_few_lots_gets_no_lead_time_and_the_rest_are_right():
    settings = lotsim.Settings(replications=20, years=2, warmup=0.1, jobs=1)
    result = lotsim.simulate(shop(MANY_PRODUCTS, demand=0.2), settings=settings)
    assert "'P0'" in notices(result, "slow-movers")[0]
    assert result.lead_time[0] is result.performance.lead_time_parts["running"][0] is None
    for mean in (result.lead_time[1], result.mean_lead_time, result.mean_order_lead_time):
        assert standard_errors(mean, 2e-4) < 4


def test_a_limit_on_a_product_without_a_lead_time_is_not_shown_to_be_met():
    scenario = shop(MANY_PRODUCTS, demand=0.2, max_lead_time=1e-5)
    seen = lotsim.simulate(scenario, settings=lotsim.Settings(replications=4, years=1, warmup=0.1))
    times = LeadTimes.of(Goal(scenario.plant, "lead-time"), scenario.policy(), seen)
    assert times.unknown.tolist() == [True] + [False] * MANY_PRODUCTS
    assert not (times.met or times.shown)


def test_a_slow_mover_that_outlasts_the_warm_up_is_named():
    scenario = shop(MANY_PRODUCTS, demand=5, move_time=30)
    settings = lotsim.Settings(replications=5, years=2, warmup=0.1, jobs=1)
    assert "--warmup 60" in notices(lotsim.simulate(scenario, settings=settings), "short-warmup")[0]


def test_the_precision_of_many_lead_times_is_that_of_their_mean():
    settings = lotsim.Settings(precision=0.02, jobs=1)
    result = lotsim.simulate(shop(MANY_PRODUCTS, demand=5), settings=settings)
    assert result.mean_lead_time.half_width == pytest.approx(0, abs=0.02 * 2e-4)
    assert result.lead_time[0].half_width > 0.02 * result.lead_time[0].mean
    assert not notices(result, "precision-not-reached")
