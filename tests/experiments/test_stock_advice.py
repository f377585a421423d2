"""Advice and options at equal fill rates, against the base-stock queue and sums done on paper."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import lotsim
from benchmarks.options import DEMAND, OPTIONS, UNIT_TIME, base_stock, exact_savings, queue
from lotsim.analytic.search.lot_for_lot import LotForLot
from lotsim.reports.kinds import report
from lotsim.reports.render.terminal import plain_text
from tests.support import ONE_CORE, notices, standard_errors

SHORT = replace(ONE_CORE, replications=10, years=20, warmup=1)
FILL_RATES, STOCKS = base_stock(DEMAND, UNIT_TIME, 1)  # 0.7^9 is the first power below 5%


def printed(result):
    return " ".join(plain_text(report(result).summary()).split())


def stocked(fill_rate, reorder_point=None, **fields):
    """The base-stock queue, whose lots are fixed at one unit."""
    data = lotsim.scenario_to_dict(queue(0.5)) | {"bounds": {"batch_size": [1, 1]}}
    data["products"][0] |= {"fill_rate": fill_rate, **fields}
    if not fill_rate:
        del data["products"][0]["fill_rate"]
    if reorder_point is not None:
        data["policies"]["single"]["reorder_point"] = {"Job": reorder_point}
    return lotsim.scenario_from_dict(data)


def assembly(**policy):
    """A frame takes two tubes. Their lots are best near 63 and 141, if they are not matched."""
    made = {"unit_time": 1e-5, "release_cv": 0}
    frame = {"name": "Frame", "route": ["Weld"], "demand": 1000, "setup_constant": 20, **made}
    tube = {"name": "Tube", "route": ["Saw"], "raw_cost": 50, "setup_constant": 25, **made}
    return lotsim.scenario_from_dict(
        {
            "holding_rate": 0.1,
            "stages": [{"name": name, "machines": 1} for name in ("Saw", "Weld")],
            "products": [frame | {"components": {"Tube": 2}}, tube],
            "policies": {"current": {"batch_size": [20, 31], **policy}},
        }
    )


@cache
def options_on_a_low_reorder_point():
    asked = ["Job.reorder_point=5", "Job.fill_rate=0.99", "unit_time*1"]
    return lotsim.compare(stocked(0.95, 3), [*OPTIONS, *asked], models="mmc", settings=SHORT)


def test_the_cost_of_mending_todays_service_is_kept_apart_from_the_saving():
    advice = lotsim.recommend(stocked(0.95, 3), settings=SHORT)
    service = advice.service
    assert advice.policy.reorder_point == {"Job": 8} and advice.keeps_lots
    assert not advice.is_baseline and service.todays_reorder_point == [3]
    assert standard_errors(service.todays_fill_rate[0], FILL_RATES[3]) < 3
    assert standard_errors(advice.performance.fill_rate[0], FILL_RATES[8]) < 3
    assert standard_errors(service.cost, STOCKS[8] - STOCKS[3]) < 3
    assert service.lot_saving.mean == 0
    assert advice.whole_saving.mean == pytest.approx(-service.cost.mean)
    assert lotsim.Recommendation.model_validate(advice.to_dict()) == advice


def test_without_a_fill_rate_todays_is_kept():
    advice = lotsim.recommend(stocked(0, 5), settings=SHORT)
    assert advice.is_baseline and advice.policy.reorder_point == {"Job": 5}
    assert advice.service.fill_rate == [pytest.approx(FILL_RATES[5], abs=0.01)]
    assert advice.service.cost is None and notices(advice, "fill-rate-kept")


def test_an_overloaded_shop_has_no_fill_rate_to_keep():
    result = lotsim.compare(stocked(0, 5, demand=1500), "machines=2", settings=SHORT)
    needed = np.searchsorted(base_stock(1500, UNIT_TIME, 2)[0], 0.95)
    assert notices(result, "fill-rate-assumed")
    assert result.options["machines=2"].policy.reorder_point == {"Job": needed}
    assert "whole_saving_half_width" in result.rows()[0]


def test_lots_and_reorder_points_meet_the_exact_optimum_with_a_constant_lead_time():
    """The position is uniform from r + 1 to r + Q, less a Poisson demand in the lead time."""
    from scipy.stats import poisson

    scenario = stocked(0.9, unit_time=1e-8, unit_time_cv=0, move_time=0.02, setup_constant=2)
    scenario = replace(scenario, bounds=queue().bounds, default_bounds=("batch_size",))
    scenario = scenario.with_baseline("small", replace(scenario.policy(), batch_size=[[20]]))
    filled = poisson(20).cdf(np.arange(-1, 400))  # by inventory position
    on_hand = filled.cumsum()

    def exact(lot):
        point = next(r for r in range(-1, 99) if filled[r + 1 : r + lot + 1].mean() >= 0.9)
        return 2 * DEMAND / lot + on_hand[point + 1 : point + lot + 1].mean() + 20, point

    advice = lotsim.recommend(scenario, settings=replace(SHORT, years=50), indifference=0.005)
    cost, point = exact(advice.policy.batch_size[0][0])
    assert abs(advice.policy.reorder_point["Job"] - point) <= 1
    assert advice.performance.fill_rate[0].high > 0.9
    assert cost < 1.015 * min(exact(lot)[0] for lot in range(20, 200))


def slow_mover(lot, move_time):
    """Twelve customers a year. A unit costs $1 a year to hold, and a set-up 10 cents."""
    times = {"unit_time": 1e-8, "unit_time_cv": 0, "move_time": move_time}
    data = lotsim.scenario_to_dict(stocked(0.9, demand=12, setup_constant=0.1, **times))
    data |= {"bounds": {}, "policies": {"current": {"batch_size": lot}}}
    return lotsim.scenario_from_dict(data)


def test_a_slow_mover_gets_the_lot_that_just_meets_its_fill_rate():
    """Lots of 2 are best between whole points, but cost $3.10 at one. Lots of 3 cost $2.41."""
    quick = replace(SHORT, years=500)
    advice = lotsim.recommend(slow_mover(6, 0.02), settings=quick, indifference=0.01)
    assert advice.policy.batch_size[0][0] == 3 and advice.policy.reorder_point == {"Job": 0}


def test_a_saving_that_whole_reorder_points_cannot_give_does_not_pay_back():
    """Both need a reorder point of 1, at which the cost falls only from $3.215 to $3.202."""
    quick, asked = replace(SHORT, years=2000), "move_time*0.5; investment=0.5"
    result = lotsim.compare(slow_mover(1, 0.04), asked, models="mmc", settings=quick)
    option = result.options[asked]
    assert option.whole_saving.low > 0.3 and option.net_saving.mean == pytest.approx(
        0.013, abs=0.02
    )
    assert "Can the whole saving be had? Not always." in printed(result)


def test_savings_are_those_at_exactly_the_fill_rate():
    result = options_on_a_low_reorder_point()
    for name, shop in OPTIONS.items():
        option = result.options[name]
        assert standard_errors(option.whole_saving, exact_savings(name, 0.95)[1]) < 3, name
        needed = np.searchsorted(base_stock(*shop)[0], 0.95)
        assert abs(option.policy.reorder_point["Job"] - needed) <= 1, name
    assert result.options["unit_time*1"].whole_saving == lotsim.Interval(mean=0, half_width=0)
    assert standard_errors(result.service.cost, STOCKS[8] - STOCKS[3]) < 3
    assert "Are today's reorder points right? No." in printed(result)


def test_an_option_that_sets_the_service_is_priced_as_asked_and_does_not_compete():
    result = options_on_a_low_reorder_point()
    lower, higher = result.options["Job.reorder_point=5"], result.options["Job.fill_rate=0.99"]
    at_95, at_99 = np.interp([0.95, 0.99], FILL_RATES, STOCKS)
    assert lower.policy.reorder_point == {"Job": 5} and lower.net_saving is None
    assert standard_errors(lower.whole_saving, at_95 - STOCKS[5]) < 3
    assert standard_errors(higher.net_saving, at_95 - at_99) < 3
    assert not (lower.same_fill_rates or higher.same_fill_rates)
    assert result.best["net"] == ["machines=2"] and "shortages have no price" in printed(result)


def test_an_option_that_starts_a_stock_or_has_no_customers_to_serve_says_so():
    quick = replace(SHORT, replications=3, years=2)
    asked = ["Job.reorder_point=-5; Job.customer_order_size=1", "Job.reorder_point=5"]
    result = lotsim.compare(queue(), asked, models="mmc", settings=quick)
    stock, none = result.options.values()
    assert not stock.same_fill_rates and stock.net_saving is None
    assert none.same_fill_rates and notices(result, "stock-needs-customers")


def test_a_components_lot_is_what_its_parent_claims_and_its_reorder_point_stays():
    """Lot-for-lot costs 45,000/Q + 5·Q a year, and the tubes in stock 5 for each one."""
    advice = lotsim.recommend(assembly(reorder_point={"Tube": 9}), settings=replace(SHORT, years=5))
    (frames,), (tubes,) = advice.policy.batch_size
    assert tubes == 2 * frames and 75 <= frames <= 120
    assert advice.policy.reorder_point == {"Tube": 9} and advice.service is None


def test_a_component_that_is_also_sold_keeps_its_fill_rate():
    data = lotsim.scenario_to_dict(assembly(reorder_point={"Tube": 40}))
    data["products"][1] |= {"demand": 1000, "move_time": 0.01}
    asked = ["Tube.reorder_point=-1; investment=1", "Tube.batch_size=200"]
    quick = replace(SHORT, years=10)
    result = lotsim.compare(lotsim.scenario_from_dict(data), asked, models="mmc", settings=quick)
    emptied, larger = result.options.values()
    assert result.service.kept == ["Tube"] and not (emptied.same_fill_rates or emptied.payback)
    kept = pytest.approx(result.service.fill_rate[1], abs=0.02)
    assert larger.simulation.performance.fill_rate[1].mean == kept
    assert larger.policy.reorder_point["Tube"] < 40
    del data["policies"]["current"]["reorder_point"]
    made_when_short = lotsim.scenario_from_dict(data)
    asked = {"smaller": "Tube.batch_size=10; investment=1"}
    result = lotsim.compare(made_when_short, asked, models="mmc", settings=quick)
    smaller = result.options["smaller"]
    assert notices(result, "fill-rate-falls") and smaller.whole_saving
    assert smaller.net_saving is None and smaller.payback is None and not result.best["net"]
    assert "smaller" in str(result)


def test_matched_lots_follow_their_parents():
    plant = assembly().plant
    assert LotForLot(plant, np.array([50, 210])).matched().tolist() == [50, 200]
    moves = [lots.tolist() for lots in LotForLot(plant, np.array([50, 200])).moves([0, 1])]
    assert moves == [[50, 200], [40, 160], [62, 248], [50, 100], [50, 300]]


def test_a_parents_demand_loads_the_stages_of_its_components():
    data = lotsim.scenario_to_dict(assembly())
    data["products"][1]["unit_time"] = 3e-4  # a load of 60% for the 2,000 tubes
    result = lotsim.compare(lotsim.scenario_from_dict(data), "Frame.demand*2", settings=SHORT)
    assert result.demand_limit.factor == pytest.approx(1 / 0.6)
    assert result.options["Frame.demand*2"].simulation.overload.stage == "Saw"
    assert "makes 83.3% of the units demanded" in printed(result)
