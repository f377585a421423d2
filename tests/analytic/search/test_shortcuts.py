"""The shortcuts that spare the searches most of their work, against doing all of that work."""

import numpy as np
import pytest

from lotsim.analytic.search import batches, monge, pattern_search, pricing, windows
from lotsim.analytic.search.limits import pose
from lotsim.analytic.search.paths import cheapest_path
from lotsim.analytic.search.problem import Point
from lotsim.analytic.search.starts import feasible_starts
from tests.analytic.search.cases import random_case

LARGEST = 150
VARIANTS = [
    {},
    {"holding_rate": 5},
    {"holding_rate": 0},
    {"drift_constant": 0},
    {"setup_constant": 0},
    {"unit_cost": [20, 0, 0, 40]},
    {"buffer_capacity": 130},
]


@pytest.fixture(params=enumerate(VARIANTS), ids=str, scope="module")
def solved(request):
    """A problem, a feasible point, and the optimum from trying every pair of sizes."""
    seed, given = request.param
    case = random_case(seed, 4, 4, (1, LARGEST), **given)
    problem = pose(*case, "batches", uniform=False).at(
        np.arange(case.plant.unit_time.size).reshape(case.plant.shape)
    )
    sizes = np.arange(1.0, LARGEST + 1)[:, None, None]
    best = cheapest_path(problem, problem.clip(sizes, problem.drift_low))
    return (
        problem,
        feasible_starts(
            case.plant,
            problem,
            Point(case.start.batch_size * 1.0, case.start.drift_investment),
            False,
        ).at(0),
        best,
    )


def assert_holds(problem, best):
    assert np.all((problem.size_low <= best.size) & (best.size <= problem.size_high))


def test_all_shortcuts_together(solved):
    problem, feasible, best = solved
    found, exact = batches.best_sizes(problem, feasible)
    assert exact
    assert problem.cost(found) == pytest.approx(problem.cost(best), rel=1e-12)


def test_divide_and_conquer(solved, monkeypatch):
    problem, _, best = solved
    monkeypatch.setattr(monge, "FEW_PAIRS", 1000)
    chain, sizes = problem.at(0), np.arange(1, problem.size_high.max() + 1)
    found = monge.cheapest_chain(chain, [Point(sizes, 0 * sizes + v) for v in chain.drift_low])
    assert problem.at(np.s_[:1]).cost(found.at(None)) == pytest.approx(problem.cost(best)[:1])


def test_the_lower_bound_holds_with_tangents_at_any_point(solved):
    problem, feasible, best = solved
    assert_holds(windows.within_lower_bound(problem, feasible, best), best)
    assert_holds(windows.within_lower_bound(problem, best, best), best)


def test_best_replies_never_cut_off_the_optimum(solved):
    problem, _, best = solved
    problem = windows.within_rate_conditions(problem)
    for _ in range(20):
        problem = windows.within_best_replies(problem)
    assert_holds(problem, best)


@pytest.mark.parametrize("uniform", [False, True])
@pytest.mark.parametrize("vary", ["batches", "all"])
def test_pricing_only_what_changed(vary, uniform, monkeypatch):
    case = random_case(0, 2, 4, machines=[1, 4, 16, 64], buffer_capacity=[0, 300, np.inf, 500])
    in_full = pattern_search(*case, vary, uniform)
    monkeypatch.setattr(pricing, "FEW_CELLS", 0)
    assert pattern_search(*case, vary, uniform) == in_full
