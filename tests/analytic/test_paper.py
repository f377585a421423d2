"""The paper's formula against arithmetic done by hand and against the paper's tables."""

import numpy as np
import pytest

from lotsim.analytic.formulas import paper
from lotsim.analytic.shop import Shop
from tests.analytic.published import ROWS
from tests.plants import by_paper, make_plant, make_policy


def test_one_stage_by_hand():
    plant = make_plant(setup_constant=200, setup_elasticity=2, drift_elasticity=0.5)
    policy = make_policy(plant, batch_size=100, setup_investment=2, drift_investment=4)
    # A = 200/2² = 50, α = 20/√4 = 10, T = 0.01 and G = 15.
    assert by_paper(plant, policy).costs == pytest.approx(
        {
            "setup": 10 * 50,
            "drift_inventory": 1000 * 0.01 * 15 * 0.2 * 10 / 90,
            "buffer_inventory": 0,
            "setup_investment": 2,
            "drift_investment": 4,
            "process_control": 1000 * 1e-4 * 10 / 100 * 1000,
            "total": 500 + 10 / 3 + 2 + 4 + 10,
        }
    )


def test_two_stages_by_hand():
    plant = make_plant(stages=2, machines=[1, 2], unit_cost=[20, 70])
    policy = make_policy(plant)
    predicted = paper.times(Shop(plant, policy))
    assert predicted.time_per_drift == pytest.approx([1 / 80, 1 / 80])
    assert predicted.completion_time == pytest.approx([0.0125, 0.0125])
    assert predicted.batch_rate == pytest.approx([80, 160])
    assert predicted.buffer_wait == pytest.approx([0, 80 / (160 * 80)])
    # Waiting units have the value that the first stage gave them.
    costs = by_paper(plant, policy).costs
    assert costs["buffer_inventory"] == pytest.approx(1000 / 160 * 20 * 0.2)


def test_a_product_has_only_its_share_of_the_machines():
    plant = make_plant(products=2, machines=4, share=[[0.25], [0.75]])
    assert paper.times(Shop(plant, make_policy(plant))).batch_rate == pytest.approx([80, 240])


def test_no_investment_is_needed_where_it_has_no_effect():
    plant = make_plant(setup_elasticity=0, drift_elasticity=0)
    policy = make_policy(plant, setup_investment=0, drift_investment=0)
    assert Shop(plant, policy).setup_cost.item() == 50
    assert plant.rows(Shop(plant, policy).drift_rate).item() == 20


@pytest.mark.parametrize("name", ROWS)
def test_published_costs(name):
    row = ROWS[name]
    costs = by_paper(row.plant, row.policy).costs
    assert costs == pytest.approx(row.printed, rel=0.0015)


@pytest.mark.parametrize("drift_rate", [100, 150])
def test_undefined_unless_repairs_outpace_drifts(drift_rate):
    plant = make_plant(stages=2, machines=[1, 2], drift_constant=[20, drift_rate])
    evaluation = by_paper(plant, make_policy(plant))
    assert (evaluation.status, evaluation.costs) == ("undefined", None)
    assert "P1 at S2: the drift rate" in evaluation.warnings[0]
    assert np.isnan(paper.times(Shop(plant, make_policy(plant))).completion_time[1])


@pytest.mark.parametrize("second_size", [100, 101])
def test_undefined_unless_each_stage_outpaces_the_one_before(second_size):
    plant = make_plant(stages=2)
    evaluation = by_paper(plant, make_policy(plant, [100, second_size]))
    assert (evaluation.status, evaluation.costs) == ("undefined", None)
    assert "P1 at S2: its batch rate" in evaluation.warnings[0]


def test_rates_that_differ_only_by_rounding_are_equal():
    plant = make_plant(stages=2, unit_time=[0.1 + 0.2, 0.3])
    assert by_paper(plant, make_policy(plant, 1)).status == "undefined"


@pytest.mark.parametrize(("name", "covered"), [("uniform", "45%"), ("joint", "95%")])
def test_capacity_below_demand_is_priced_with_a_warning(name, covered):
    evaluation = by_paper(ROWS[name].plant, ROWS[name].policy)
    assert evaluation.status == "ok"
    assert f"Product 1 at Stage 1 can make {covered} of its demand" in evaluation.warnings[0]


@pytest.mark.parametrize(("demand", "warnings"), [(8000, 0), (8001, 1)])
def test_the_capacity_warning_starts_where_demand_passes_capacity(demand, warnings):
    plant = make_plant(demand=demand)
    assert len(by_paper(plant, make_policy(plant)).warnings) == warnings
