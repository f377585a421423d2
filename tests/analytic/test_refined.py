"""The refined formula's parts against queueing theory, and its search against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from lotsim.analytic.formulas import paper, refined
from lotsim.analytic.formulas.refined import streams
from lotsim.analytic.formulas.refined.occupancy import busy_machines, repair_queue
from lotsim.analytic.search import Infeasible
from lotsim.analytic.search.refined import candidates, refined_search
from lotsim.plant import Bounds, smallest_buffer
from tests.plants import make_plant, make_policy


def total(plant, policy):
    costs = refined.evaluate(plant, policy).costs
    return costs.total if costs else math.inf


def sizes_between(plant, low, high):
    return Bounds(make_policy(plant, low), make_policy(plant, high))


@pytest.mark.parametrize(("machines", "load"), [(1, 0.3), (2, 1.6), (5, 4.0)])
def test_poisson_traffic_gives_erlangs_c(machines, load):
    queued = load**machines / math.factorial(machines) / (1 - load / machines)
    erlang = queued / (queued + sum(load**n / math.factorial(n) for n in range(machines)))
    assert busy_machines(np.array(load), np.array(load), machines)[-1] == pytest.approx(erlang)


def test_three_on_off_sources_never_fill_four_machines():
    found = busy_machines(np.array(1.5), np.array(0.75), 4)
    assert found == pytest.approx([1 / 8, 3 / 8, 3 / 8, 1 / 8, 0], abs=1e-9)


def test_three_machines_and_two_operators():
    queue = repair_queue(np.array(0.5 / 4), machines=3, operators=2)
    assert 3 - queue.running[3] == pytest.approx(0.33516, abs=1e-5)
    assert (1 + queue.wait[2]) / 4 == pytest.approx(0.25154, abs=1e-5)


def test_machines_with_their_own_operators_vary_independently():
    ratio = 0.3
    variance = repair_queue(np.array(ratio), machines=4, operators=4).output_variance
    assert variance == pytest.approx(4 * 2 * ratio / (1 + ratio) ** 3)


def test_a_periodic_stream_overlaps_itself_only_by_long_stays_or_blur():
    stream, zero = streams.released(np.array([1.0]), np.array([1.0])), np.zeros(1)
    assert stream.overlap(np.array([0.9]), zero) == pytest.approx(0, abs=1e-6)
    # A stay of 1.5 periods shares half a period with each neighbour.
    assert stream.overlap(np.array([1.5]), zero) == pytest.approx(1 / 1.5, abs=1e-6)
    assert stream.overlap(np.array([0.5]), np.array([1e6])) == pytest.approx(0.5, rel=1e-3)


def test_a_lone_machine_stands_one_repair_time_for_each_drift():
    plant = make_plant()
    costs = refined.evaluate(plant, make_policy(plant, 100)).costs
    assert costs.drift_inventory == pytest.approx(1000 * 0.01 * 20 / 100 * 15 * 0.2)


@pytest.mark.parametrize(
    ("sizes", "stranded"), [((100, 100), 0), ((40, 60), 20), ((599, 600), 299.5)]
)
def test_forming_stock(sizes, stranded):
    plant = make_plant(1, 2, drift_constant=0, unit_time=1e-6)
    costs = refined.evaluate(plant, make_policy(plant, sizes)).costs
    assert costs.buffer_inventory == pytest.approx(stranded * 20 * 0.2, abs=1e-3)


@pytest.mark.parametrize(("machines", "rounds"), [(1, 1.5), (2, 0.5), (4, 0)])
def test_four_split_batches_go_through_the_machines_in_rounds(machines, rounds):
    plant = make_plant(1, 2, drift_constant=0, machines=machines)
    costs = refined.evaluate(plant, make_policy(plant, (400, 100))).costs
    assert costs.buffer_inventory == pytest.approx(1000 * rounds * 0.01 * 20 * 0.2, abs=1e-3)


def test_two_periodic_products_wait_half_a_batch_when_they_meet():
    plant = make_plant(2, 2, drift_constant=0, machines=[2, 1], unit_time=[1e-6, 2e-4])
    wait = 0.2 * 0.02 / 2
    costs = refined.evaluate(plant, make_policy(plant, 100)).costs
    assert costs.buffer_inventory == pytest.approx(2000 * wait * 20 * 0.2, rel=0.01)


def test_waiting_for_the_operator_can_make_it_undefined():
    """Loads are 0.9 and 0.9, but two machines with one operator run only 0.8 of one."""
    plant = make_plant(machines=2, unit_time=9e-4, drift_constant=100)
    result = refined.evaluate(plant, make_policy(plant))
    assert result.status == "undefined"
    assert "S1 has 112.5%" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "word"),
    [({"unit_time": 7e-4}, "machine load"), ({"buffer_capacity": 500}, "blocking")],
)
def test_it_says_when_a_plant_is_outside_its_range(change, word):
    plant = make_plant(1, 2, **change)
    assert word in " ".join(refined.evaluate(plant, make_policy(plant)).warnings)
    assert not refined.evaluate(make_plant(1, 2), make_policy(plant)).warnings


@st.composite
def plants(draw):
    products, stages = draw(st.integers(1, 2)), draw(st.integers(1, 3))

    def cells(*values):
        return np.reshape(
            [draw(st.sampled_from(values)) for _ in range(products * stages)], (products, -1)
        )

    return make_plant(
        products,
        stages,
        demand=100,
        machines=[draw(st.integers(1, 3)) for _ in range(stages)],
        unit_time=cells(2e-4, 1e-3, 3e-3),
        setup_constant=cells(0, 0.02, 0.3),
        drift_constant=cells(0, 10, 30),
        setup_time=cells(0, 0, 0.002),
        repair_cv=cells(0, 1, 2),
        buffer_capacity=cells(6, 9, np.inf, np.inf),
        control_cost_rate=1,
    )


@settings(max_examples=20)
@given(plants())
def test_candidates_are_within_the_bounds_and_fit_their_buffers(plant):
    for policy in candidates(plant, make_policy(plant, 3), sizes_between(plant, 2, 12), "batches"):
        sizes = policy.batch_size
        assert np.all((sizes >= 2) & (sizes <= 12))
        assert np.all(smallest_buffer(sizes[:, :-1], sizes[:, 1:]) <= plant.buffer_capacity[:, 1:])
        if costs := refined.evaluate(plant, policy).costs:
            assert min(costs.to_dict().values()) >= 0
            assert costs.setup == paper.exact_terms(plant, policy)["setup"]


@pytest.mark.parametrize("setups", [(1, 0.01), (0.01, 1), (0.2, 0.2)])
def test_the_search_finds_the_brute_force_optimum(setups):
    plant = make_plant(1, 2, demand=100, unit_time=2e-3, machines=3, setup_constant=setups)
    every = itertools.product(range(1, 17), repeat=2)
    best = min(total(plant, make_policy(plant, sizes)) for sizes in every)
    found = refined_search(plant, make_policy(plant, 5), sizes_between(plant, 1, 16), "batches")
    assert total(plant, found.policy) == pytest.approx(best, rel=1e-3)


def test_the_search_nests_sizes_when_the_bounds_forbid_equal_ones():
    plant = make_plant(1, 2, machines=4)
    bounds = sizes_between(plant, (500, 100), (700, 290))
    first, second = refined_search(plant, bounds.low, bounds, "batches").policy.batch_size[0]
    assert first % second == 0


def test_the_search_escapes_an_overloaded_start_or_says_why_it_cannot():
    plant = make_plant(setup_time=0.1)
    start = make_policy(plant, 10)
    found = refined_search(plant, start, sizes_between(plant, 1, 1000), "batches")
    assert total(plant, found.policy) < math.inf
    with pytest.raises(Infeasible, match="S1"):
        refined_search(plant, start, sizes_between(plant, 1, 100), "batches")
