"""Whatever they are given, the readers return a scenario or an InputError."""

import contextlib
import io
import json
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from lotsim.errors import InputError
from lotsim.scenarios import (
    FIELDS,
    load_scenario,
    save_scenario,
    scenario_from_dict,
    scenario_to_dict,
)
from lotsim.scenarios.tables.columns import COLUMNS
from lotsim.scenarios.values import check_name
from lotsim.scenarios.vocabulary import WORDS
from tests.scenarios.samples import (
    CSV,
    SHEETS,
    TOML,
    as_workbook,
    example_dict,
    example_rows,
    figures,
    gears_dict,
    gears_rows,
    load,
)

NUMBERS = st.floats() | st.integers() | st.sampled_from([0, 1, 1e-15, 1e15, 1e30, 20, 10**400])
KEYS = st.sampled_from([*FIELDS, "name", "stages", "products", "policies", "bounds"])
UNITS = st.sampled_from(["s", "h", "days", "/ month", "per h", "%", "shifts", "h/h", "years"])
AMOUNTS = st.builds("{} {}".format, st.sampled_from([0, 2, "1,500", "1e400", "1e307", -1]), UNITS)
VALUES = st.recursive(
    NUMBERS
    | AMOUNTS
    | st.sampled_from(["Saw", "inf"])
    | st.none()
    | st.booleans()
    | st.text(max_size=4)
    | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | st.integers(), inner),
    max_leaves=5,
)
CELLS = (
    st.text("0123456789.,-e%$ ()", max_size=7)
    | st.text(st.characters(categories=["L", "N", "P", "S", "Z"]), max_size=5)
    | st.sampled_from([*COLUMNS, "", "inf", "Total", "Stage 1", "Product 2", "T", "=A1"])
    | st.sampled_from([*WORDS, "Saw", "Gear", "(none)", "none", "never", "Name", "10", "0"])
    | AMOUNTS
)
EDITS = st.lists(st.tuples(st.integers(0, 10), st.integers(0, 21), CELLS), min_size=1, max_size=3)


def workbook_bytes():
    content = io.BytesIO()
    as_workbook(example_rows()).save(content)
    return content.getvalue()


FILES = {"toml": TOML.encode(), "csv": CSV.encode(), "xlsx": workbook_bytes()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any_input")


def check(read):
    """What is accepted has finite flows and rates, and is accepted again."""
    scenario = None
    with contextlib.suppress(InputError):
        scenario = read()
    if scenario:
        steps, policy = scenario.plant.steps, scenario.policy().steps
        drifts = steps.drift_constant / policy.drift_investment**steps.drift_elasticity
        assert np.isfinite(steps.flow * steps.run_time * drifts / steps.repair_rate).all()
        assert figures(scenario_from_dict(scenario_to_dict(scenario))) == figures(scenario)


def slots(value):
    keys = list(value) if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def edited(rows, edits):
    rows = [list(row) for row in rows]
    for row, column, text in edits:
        cells = rows[row % len(rows)]
        cells[column % len(cells)] = text
    return rows


@pytest.mark.parametrize("sample", [example_dict, gears_dict])
@settings(max_examples=80)
@given(st.lists(st.tuples(st.integers(0, 999), NUMBERS | VALUES), min_size=1, max_size=3))
def test_any_values_in_a_dict(sample, changes):
    data = sample()
    places = list(slots(data))
    for index, value in changes:
        owner, key = places[index % len(places)]
        owner[key] = value
    check(lambda: scenario_from_dict(data))


@pytest.mark.parametrize("sample", [example_rows, gears_rows])
@settings(max_examples=80)
@given(EDITS)
def test_any_cells_in_a_csv_file(folder, sample, edits):
    check(lambda: load(folder, edited(sample(), edits)))


@settings(max_examples=30)
@given(st.sampled_from(list(SHEETS)), EDITS)
def test_any_cells_in_a_workbook(folder, title, edits):
    check(lambda: load(folder, as_workbook([], **SHEETS | {title: edited(SHEETS[title], edits)})))


@pytest.mark.parametrize("extension", ["toml", "csv", "xlsx"])
@settings(max_examples=50)
@given(start=st.floats(0, 1), cut=st.integers(0, 40), junk=st.binary(max_size=6))
def test_any_damage_to_a_file(folder, extension, start, cut, junk):
    content = FILES[extension]
    at = int(start * len(content))
    check(lambda: load(folder, content[:at] + junk + content[at + cut :], f"plant.{extension}"))


@st.composite
def shops(draw):
    """Any mix of routes, idle products, spare stages, costs, drifts, units and odd names."""
    names = CELLS.filter(str.strip)
    stages, products = (
        draw(st.lists(names, min_size=1, max_size=4, unique_by=check_name)) for _ in range(2)
    )
    hours = draw(st.sampled_from([{}, {"hours_per_year": 1837.5, "hours_per_day": 7.5}]))
    figure = st.sampled_from([1, 1.125, 40, 1 / 3]) | st.floats(0.01, 100)
    units = ["weeks", *(["s", "min", "h", "days"] if hours else [])]
    time = st.builds("{:.4f} {}".format, figure, st.sampled_from(units)) | st.floats(1e-7, 1e-2)
    options = {
        **dict.fromkeys(["setup_time", "move_time"], time | st.just(0)),
        **dict.fromkeys(["unit_time_cv", "drift_cv", "unit_cost", "setup_constant"], figure),
        "scrap": st.sampled_from([0, "3%", 0.125]),
        "buffer_capacity": st.sampled_from([0, 500, "inf"]),
        "mttr": time,
    }
    chosen = draw(st.sets(st.sampled_from(list(options))))
    entries, routed = [], draw(st.booleans())
    for name in products:
        route = (
            draw(st.lists(st.sampled_from(stages), min_size=1, max_size=5)) if routed else stages
        )
        row = partial(st.lists, min_size=len(route), max_size=len(route))
        entry = {key: draw(row(options[key])) for key in sorted(chosen) if draw(st.booleans())}
        entry |= {"mtbf": draw(row(time | st.just("inf")))} if "mttr" in entry else {}
        entry |= {"name": name, "unit_time": draw(row(time))} | ({"route": route} if routed else {})
        entry["demand"] = draw(
            st.sampled_from(([0] if entries else []) + [1000 / 7, "1500 / month"])
        )
        entry["finished_stock"] = draw(st.booleans())
        entry["max_lead_time"] = draw(time | st.just("inf"))
        entries.append(entry)
    return hours | {
        "holding_rate": draw(st.sampled_from([0, 0.2])),
        "objective": draw(st.sampled_from(FIELDS["objective"].choices)),
        "bounds": draw(st.sampled_from([{}, {"batch_size": [2, 70]}])),
        "stages": [
            {"name": name, "machines": 2} | draw(st.sampled_from([{}, {"dispatch": "priority"}]))
            for name in stages
        ],
        "products": entries,
        "policies": {"current": {"batch_size": [draw(st.integers(1, 99)) for _ in products]}},
    }


@settings(max_examples=60)
@given(shops(), st.sampled_from(["toml", "csv", "tsv", "xlsx"]))
def test_any_shop_comes_back(folder, data, extension):
    scenario = scenario_from_dict(data, "shop")
    whole = scenario_to_dict(scenario)
    again = scenario_from_dict(json.loads(json.dumps(whole, allow_nan=False)))
    save_scenario(scenario, folder / f"shop.{extension}")
    for copy in again, load_scenario(folder / f"shop.{extension}"):
        found = scenario_to_dict(copy)
        # Reading a table warns where its operators could be taken for setters.
        assert found.pop("not_modelled", {}).keys() <= {"operators"}
        assert found == whole
        assert (copy.plant.routes, copy.bounds) == (scenario.plant.routes, scenario.bounds)
