"""Whatever they are given, the readers return a scenario or an InputError."""

import contextlib
import io
import math

import pytest
from hypothesis import given, settings, strategies as st

from lotsim.analytic.formulas import paper
from lotsim.errors import InputError
from lotsim.scenarios import (
    FIELDS,
    load_scenario,
    save_scenario,
    scenario_from_dict,
    scenario_to_dict,
)
from lotsim.scenarios.tables.columns import COLUMNS
from tests.scenarios.samples import (
    CSV,
    TOML,
    as_workbook,
    example_dict,
    example_rows,
    figures,
    load,
)

NUMBERS = st.floats() | st.integers() | st.sampled_from([0, 1, 1e-15, 1e15, 1e30, 20, 10**400])
KEYS = st.sampled_from([*FIELDS, "name", "stages", "products", "policies", "bounds"])
VALUES = st.recursive(
    NUMBERS | st.none() | st.booleans() | st.text(max_size=4) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS | st.integers(), inner),
    max_leaves=5,
)
CELLS = (
    st.text("0123456789.,-e%$ ()", max_size=7)
    | st.text(st.characters(categories=["L", "N", "P", "S", "Z"]), max_size=5)
    | st.sampled_from([*COLUMNS, "", "inf", "Total", "Stage 1", "Product 2", "T", "=A1"])
)
EDITS = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 17), CELLS), min_size=1, max_size=3)


def workbook_bytes():
    content = io.BytesIO()
    as_workbook(example_rows()).save(content)
    return content.getvalue()


FILES = {"toml": TOML.encode(), "csv": CSV.encode(), "xlsx": workbook_bytes()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("any_input")


def check(read):
    """What is accepted can be priced without overflow, and accepted again."""
    scenario = None
    with contextlib.suppress(InputError):
        scenario = read()
    if scenario:
        costs = paper.evaluate(scenario.plant, scenario.policy()).costs
        assert costs is None or math.isfinite(costs.total)
        assert figures(scenario_from_dict(scenario_to_dict(scenario))) == figures(scenario)


def slots(value):
    keys = list(value) if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


def edited_rows(edits):
    rows = example_rows()
    for row, column, text in edits:
        rows[row][column] = text
    return rows


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 999), NUMBERS | VALUES), min_size=1, max_size=3))
def test_any_values_in_a_dict(changes):
    data = example_dict()
    places = list(slots(data))
    for index, value in changes:
        owner, key = places[index % len(places)]
        owner[key] = value
    check(lambda: scenario_from_dict(data))


@settings(max_examples=100)
@given(EDITS)
def test_any_cells_in_a_csv_file(folder, edits):
    check(lambda: load(folder, edited_rows(edits)))


@settings(max_examples=20)
@given(EDITS)
def test_any_cells_in_a_workbook(folder, edits):
    check(lambda: load(folder, as_workbook(edited_rows(edits))))


@pytest.mark.parametrize("extension", ["toml", "csv", "xlsx"])
@settings(max_examples=50)
@given(start=st.floats(0, 1), cut=st.integers(0, 40), junk=st.binary(max_size=6))
def test_any_damage_to_a_file(folder, extension, start, cut, junk):
    content = FILES[extension]
    at = int(start * len(content))
    check(lambda: load(folder, content[:at] + junk + content[at + cut :], f"plant.{extension}"))


@settings(max_examples=20)
@given(
    st.lists(
        CELLS.filter(str.strip), min_size=6, max_size=6, unique_by=lambda n: "".join(n.split())
    ),
    st.sampled_from(["toml", "csv", "xlsx"]),
)
def test_any_names_come_back(folder, names, extension):
    data = example_dict()
    for entry, name in zip(data["products"] + data["stages"], names, strict=True):
        entry["name"] = name
    scenario = scenario_from_dict(data)
    save_scenario(scenario, folder / f"names.{extension}")
    assert figures(load_scenario(folder / f"names.{extension}")) == figures(scenario)
