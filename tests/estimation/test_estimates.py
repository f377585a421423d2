"""The whole procedure: calibration, overloads, caps, and independence of how it is run."""

import threading
import time
from dataclasses import replace

import pytest

import lotsim
from benchmarks.calibration import calibrate
from benchmarks.exact_cases import CASES
from lotsim import Settings
from lotsim.estimation.running import budgets, replications
from lotsim.parallel.workers import SERIAL, Abandoned, Workers, poll
from tests.support import QUICK, notices, small, standard_errors

ONE_CORE = Settings(jobs=1)
EXAMPLE = lotsim.load_scenario()


def test_intervals_cover_the_truth_and_wrong_formulas_do_not_hold():
    loose = Settings(precision=0.03)
    table = calibrate(["rare_drifts", "busy_queue"], range(30), SERIAL, loose).xs(
        "total", level="term"
    )
    assert table["covered"].mean() >= 85  # below this once in 1,000 times at a true 95%
    assert table["wrong holds"].mean() <= 5
    assert not table["right fails"].any()


@pytest.mark.parametrize("name", [name for name in CASES if "total" in CASES[name]().truth])
def test_each_exact_case_is_met_to_the_precision_asked(name):
    case = CASES[name]()
    found = lotsim.simulate(case.scenario, world=case.world, settings=ONE_CORE)
    assert found.total.half_width <= 0.005 * found.total.mean
    assert standard_errors(found.total, case.truth["total"]) < 4
    assert (found.parts > 1) == (name == "locked_phases")


def test_the_warm_up_outlasts_the_filling_of_a_long_line():
    """The first batch takes 40 stages × 0.05 years to come through."""
    found = lotsim.simulate(small(1, 40, unit_time=5e-4, drift_constant=0), settings=ONE_CORE)
    assert found.warmup >= 2
    assert found.performance.throughput[0].mean == pytest.approx(1000, rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "world", "cause"),
    [
        ({"unit_time": [1e-4, 1e-3]}, "factory", "load on its machines is 120.0%"),
        (
            {"unit_time": [1e-4, 2e-3], "machines": 6, "drift_constant": 60},
            "factory",
            "operators is 120.0%",
        ),
        ({"drift_constant": [20, 100]}, "paper", "faster than they are repaired"),
        ({}, "paper", "share of P1 is 100.0%"),
        # Both loads are below 1, but two machines with one operator run only 0.8 of one.
        (
            {"unit_time": [1e-4, 8.2e-4], "machines": 2, "drift_constant": 100},
            "factory",
            "waiting for an operator",
        ),
    ],
)
def test_an_overloaded_line_names_the_stage_and_the_cause(fields, world, cause):
    found = lotsim.simulate(small(1, 2, **fields), world=world, settings=ONE_CORE)
    assert (found.status, found.costs, found.overload.stage) == ("overloaded", None, "S2")
    assert cause in found.overload.cause


def test_blocking_can_overload_a_line():
    fields = {"unit_time": 4.7e-4, "drift_constant": 2, "repair_rate": 2}
    assert lotsim.simulate(small(1, 2, **fields), settings=QUICK).status == "steady"
    found = lotsim.simulate(small(1, 2, buffer_capacity=100, **fields), settings=QUICK)
    assert "blocked by a full buffer" in found.overload.cause


@pytest.mark.parametrize(
    "fields", [{"unit_time": 7.7e-4, "machines": 2, "drift_constant": 100}, {"unit_time": 8.1e-4}]
)
def test_a_busy_but_stable_line_is_not_called_overloaded(fields):
    for seed in range(3):
        found = lotsim.simulate(
            small(**fields), settings=Settings(seed=seed, replications=2, jobs=1)
        )
        assert (found.status, found.settled) == ("steady", True)


def test_a_line_too_near_capacity_gets_a_warning_and_no_verdict(monkeypatch):
    monkeypatch.setattr(budgets, "ESTIMATE_EVENTS", 1)
    monkeypatch.setattr(budgets, "REPLICATION_EVENTS", 50_000)
    scenario, settings = small(unit_time=8.33e-4), Settings(replications=2, jobs=1)
    result = lotsim.validate(scenario, policies=["current"], worlds=["factory"], settings=settings)
    seen = result.policies["current"].last
    assert (seen.status, seen.settled) == ("steady", False)
    assert set(seen.verdicts.values()) == {"undecided"}
    assert "too short" in seen.warnings[0]


def test_a_cap_and_too_few_drifts_are_reported(monkeypatch):
    monkeypatch.setattr(budgets, "MOST_REPLICATIONS", 30)
    found = lotsim.simulate(EXAMPLE, settings=Settings(years=1, warmup=5, jobs=1))
    assert found.replications == 30
    assert "cap of 30" in notices(found, "precision-not-reached")[0]
    assert "drifts" in found.warnings[1]


def test_too_many_events_are_refused_at_once():
    with pytest.raises(lotsim.InputError, match=r"limit is 1e\+11"):
        lotsim.simulate(EXAMPLE, settings=Settings(years=1e12))


def test_a_long_run_is_announced_before_it_starts(monkeypatch):
    class Listener(lotsim.Progress):
        def note(self, message):
            raise InterruptedError(message)

    monkeypatch.setattr(replications, "LONG_SECONDS", 0)
    with pytest.raises(InterruptedError, match="will take about"):
        lotsim.simulate(EXAMPLE, settings=Settings(years=1e6, warmup=1), progress=Listener())


def test_neither_the_workers_nor_the_engine_change_a_digit(monkeypatch):
    monkeypatch.setattr("lotsim.estimation.running.replications.EVENTS_FOR_THREADS", 0)
    assert lotsim.simulate(EXAMPLE, settings=ONE_CORE) == lotsim.simulate(
        EXAMPLE, settings=Settings(jobs=3)
    )
    compiled, readable = (
        lotsim.simulate(EXAMPLE, settings=replace(QUICK, engine=engine))
        for engine in ("compiled", "simpy")
    )
    assert compiled.totals == pytest.approx(readable.totals, rel=1e-12)


def test_a_replication_does_not_depend_on_how_many_there_are():
    few, many = (lotsim.simulate(EXAMPLE, settings=replace(QUICK, replications=n)) for n in (3, 9))
    assert many.totals[:3] == few.totals
    assert lotsim.simulate(EXAMPLE, settings=replace(QUICK, seed=1)).totals[0] != few.totals[0]


def test_threads_stop_when_their_results_are_abandoned():
    started, stopped = threading.Event(), threading.Event()

    def task(number):
        if number == 0:
            started.wait(30)
            raise LookupError
        started.set()
        try:
            while not stopped.is_set():
                poll()
                time.sleep(0.001)
        except Abandoned:
            stopped.set()

    with pytest.raises(LookupError):
        list(Workers(2).map(task, [0, 1]))
    assert stopped.wait(30)


def test_a_rare_long_stop_that_no_run_has_seen_leaves_the_verdict_open():
    """Two weeks' demand piles up behind it, for about 5% of the total; the formula is right."""
    rates = {"drift_constant": [1000, 0.004375], "repair_rate": [2000, 25]}
    scenario = small(1, 2, demand=1e7, unit_time=[4e-8, 3e-8], setup_constant=0.01, **rates)
    settings = Settings(replications=5, years=0.5, warmup=0.01, jobs=1)
    result = lotsim.validate(scenario, policies=["current"], worlds=["factory"], settings=settings)
    seen = result.policies["current"].last
    assert seen.verdicts["total"] == seen.verdicts["buffer_inventory"] == "undecided"
    assert notices(seen, "few-stops")


def test_a_collision_of_locked_products_that_no_run_has_seen_fails_no_formula():
    scenario = small(2, 2, machines=[2, 1], unit_time=1e-5, drift_constant=0)
    for seed in range(10):
        settings = replace(QUICK, seed=seed)
        result = lotsim.validate(
            scenario, policies=["current"], worlds=["factory"], settings=settings
        )
        assert result.policies["current"].last.refined_verdicts["buffer_inventory"] != "fails"


def test_a_stable_line_that_outgrows_the_memory_is_not_called_overloaded(monkeypatch):
    monkeypatch.setattr("lotsim.simulation.compiled.driver.MAX_BACKLOG", 1000)
    scenario = small(batch_size=1, demand=1e5, unit_time=1e-6, drift_constant=10, repair_rate=25)
    with pytest.raises(lotsim.InputError, match="keeps up"):
        lotsim.simulate(scenario, settings=QUICK)


def test_the_output_of_an_overloaded_shop_is_left_out_if_it_would_take_too_long(monkeypatch):
    scenario = small(2, 2, unit_time=1e-2, drift_constant=0)
    assert lotsim.simulate(scenario, settings=QUICK).overload.throughput
    monkeypatch.setattr(budgets, "OVERLOADED_COMPARISONS", 1000)
    seen = lotsim.simulate(scenario, settings=QUICK)
    assert seen.overload.throughput is None and notices(seen, "no-output")
