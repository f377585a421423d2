"""Advice on shops with shifts, crews and ovens, against answers that follow by counting."""

import math

import numpy as np
import pytest

import lotsim
from lotsim.analytic.search.jumps import between_jumps
from lotsim.analytic.search.space import Space
from lotsim.analytic.shop import Shop
from lotsim.estimation.worlds import build
from lotsim.experiments.recommend.local_search import LocalSearch
from lotsim.experiments.recommend.policy_search import PolicySearch
from lotsim.model.capacities import full_load_sizes, min_load_sizes
from lotsim.simulation.flows import flows
from tests.support import DATA

QUICK = lotsim.Settings(precision=0.02, jobs=1)


@pytest.fixture(autouse=True)
def small_budgets(monkeypatch):
    for name in ("OVEN_ROUND", "SEARCH_ROUND", "LAST_SEARCH_ROUND", "SELECTION", "OVERLOAD_PILOT"):
        monkeypatch.setattr(f"lotsim.estimation.running.budgets.{name}_EVENTS", 300_000)


def shop(stages, products, lot, **plant):
    return lotsim.scenario_from_dict(
        {"hours_per_year": 4000, "holding_rate": 0.2, "stages": stages, "products": products}
        | {"policies": {"today": {"batch_size": lot}}, **plant}
    )


def oven(lot, setup_cost):
    """10,000 units a year in loads of 100 that take 36 hours: a load of 90% if they are full."""
    part = {"name": "A", "demand": 10_000, "raw_cost": 100, "setup_constant": setup_cost}
    part |= {"load_time": "36 h", "load_size": 100}
    return shop([{"name": "Oven", "machines": 1}], [part], lot)


@pytest.mark.parametrize(("today", "setup_cost"), [(100, 60), (600, 25), (50, 400)])
def test_the_advised_lot_fits_the_oven(today, setup_cost):
    """Nothing is random, so no lot waits unless the oven is overloaded, as it is by lots of 150."""

    def whole_cost(lot):
        hours = 36 * math.ceil(lot / 100)
        if 10_000 / lot * hours / 4000 > 0.98:
            return math.inf
        return setup_cost * 10_000 / lot + 20 * lot / 2 + 20 * 10_000 * hours / 4000

    advised = lotsim.recommend(oven(today, setup_cost), settings=QUICK).policy.batch_size[0, 0]
    assert whole_cost(advised) <= 1.002 * min(map(whole_cost, range(51, 2000)))


def test_a_surface_stays_on_the_near_side_of_a_jump():
    assert {33, 50, 100, 200, 300} <= {*full_load_sizes(np.array([100, 0]))}
    for lot, most in [(34, 50), (50, 50), (101, 200), (200, 200)]:
        scenario = oven(lot, 1)
        space = Space.of(scenario.plant, scenario.policy(), scenario.bounds, "batches")
        assert between_jumps(space, scenario.policy()).high.batch_size == [most]


def part(name, stage, **more):
    times = {"unit_time": "6 min", "setup_time": "2 h"}
    return {"name": name, "route": [stage], "demand": 10_000, "raw_cost": 100, **times, **more}


@pytest.mark.parametrize(("limit", "best"), [({}, 400), ({"max_lead_time": "32 h"}, 300)])
def test_a_lot_that_fills_an_oven_does_not_hold_back_the_others(monkeypatch, limit, best):
    """B has a mill to itself. Its lots cost 240 × 10,000/Q in set-ups, 10·Q in finished stock and
    5·Q on the mill, so 400 is best. A lot of Q takes 2 + Q/10 hours."""
    monkeypatch.setattr(PolicySearch, "_starts", lambda self, *_: [self.today])
    baked = {"name": "A", "route": ["Oven"], "demand": 10_000, "raw_cost": 100}
    baked |= {"setup_constant": 10, "load_time": "36 h", "load_size": 100}
    stages = [{"name": name, "machines": 1} for name in ("Oven", "Mill")]
    scenario = shop(stages, [baked, part("B", "Mill", setup_constant=240, **limit)], [100, 50])
    lots = lotsim.recommend(scenario, settings=QUICK).policy.steps.batch_size
    assert lots[0] == 100
    assert lots[1] == pytest.approx(best, rel=0.03)


def test_free_set_ups_are_limited_by_a_stages_own_hours():
    """One shift is 2,000 hours, and running takes 1,000. At a load of 90% that leaves 400 set-ups
    of 2 hours, so lots are 25. The plant's 4,000 hours would have allowed lots of 8."""
    stages = [{"name": "Mill", "machines": 1, "shifts": 1}]
    scenario = shop(stages, [part("A", "Mill")], 200, shifts=2, max_load=0.9)
    found = lotsim.recommend(scenario, settings=QUICK)
    assert 25 <= found.policy.batch_size[0, 0] <= 27
    assert found.baseline_load == pytest.approx([0.55])


def test_small_lots_do_not_overload_a_crew():
    """One setter has 4,000 hours for three mills. At 60% that is 1,200 set-ups for 30,000 units.
    Each mill alone would have time for lots of 15."""
    stages = [{"name": name, "machines": 1, "crew": "Setter"} for name in "XYZ"]
    crews = [{"name": "Setter", "people": 1}]
    scenario = shop(stages, [part(name, name) for name in "XYZ"], 200, crews=crews, max_load=0.6)
    found = lotsim.recommend(scenario, settings=QUICK)
    setups = np.sum(10_000 / found.policy.steps.batch_size)
    assert 1000 < setups <= 1200.001
    assert found.performance.crew_load[0].mean == pytest.approx(2 * setups / 4000, rel=0.01)


@pytest.mark.parametrize("scenario", lotsim.random_scenarios(6, design="floor"))
def test_the_searches_and_the_simulator_count_the_same_loads(scenario):
    rates = flows(build(scenario.plant, scenario.policy(), "factory").network)
    counted = [*rates.machine_load, *rates.operator_load, *rates.crew_loads.when_busy]
    assert Shop(scenario.plant, scenario.policy()).loads == pytest.approx(counted)


def test_the_sizes_that_reach_a_minimum_load_are_those_at_which_it_needs_fewer_batches():
    for room, least in [(300, 200), (50, 30), (100, 100), (100, 7), (97, 60), (10, 0)]:
        fewest = {q: max(min(math.ceil(least / q), room // q), 1) for q in range(1, 2 * room)}
        drops = [q for q in fewest if q > 1 and fewest[q] < fewest[q - 1] and fewest[q] <= 12]
        assert min_load_sizes(room, least).tolist() == drops


def half_empty_oven():
    """Lots of up to 150 wait for a second one. From 151 on none does, and larger ones cost more."""
    return lotsim.load_scenario(DATA / "faults" / "min-load.csv")


def test_the_advised_lot_just_reaches_a_minimum_load():
    advice = lotsim.recommend(half_empty_oven(), settings=QUICK)
    assert 151 <= advice.policy.batch_size[0, 1] <= 170
    assert advice.whole_cost.mean <= 1591


def test_a_formulas_optimum_just_reaches_a_minimum_load():
    found = lotsim.optimize(half_empty_oven(), model="refined", objective="whole")
    assert 151 <= found.policy.batch_size[0, 1] <= 170


def test_the_fastest_lot_does_not_wait_for_a_minimum_load():
    advice = lotsim.recommend(
        lotsim.load_scenario(DATA / "faults" / "min-load.toml"), settings=QUICK
    )
    assert advice.mean_lead_time.mean * advice.layout.days_per_year == pytest.approx(0.25)


@pytest.mark.parametrize("name", ["min-load.csv", "min-load.toml"])
def test_advice_is_no_worse_than_its_curve_even_if_the_search_is_stuck(monkeypatch, name):
    monkeypatch.setattr(LocalSearch, "finalists", lambda _, starts: starts[-1:])
    advice = lotsim.recommend(lotsim.load_scenario(DATA / "faults" / name), settings=QUICK)
    figure = "cost" if advice.objective == "whole" else "lead_time"
    own = getattr(advice.curve.advised, figure)
    assert not advice.is_baseline
    assert all(own.low <= 1.001 * getattr(point, figure).high for point in advice.curve.points)


def test_a_better_point_outside_the_bounds_is_not_advised():
    data = lotsim.scenario_to_dict(half_empty_oven()) | {"bounds": {"batch_size": [10, 140]}}
    advice = lotsim.recommend(lotsim.scenario_from_dict(data), settings=QUICK)
    assert advice.policy.batch_size.max() <= 140
    assert min(point.cost.high for point in advice.curve.points) < advice.whole_cost.low
