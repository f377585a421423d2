"""Programs written against release 25efb96 keep working. Add to this file; never take from it.

data/interface-25efb96.json lists that release's names, parameters, options, keys and columns.
"""

import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import lotsim

RELEASED = json.loads((Path(__file__).parent / "data/interface-25efb96.json").read_bytes())
QUICK = lotsim.Settings(replications=3, years=10, warmup=1, jobs=1)
JOBS = {
    "evaluate": lambda example, _: lotsim.evaluate(example),
    "optimize": lambda example, _: lotsim.optimize(example, method="global"),
    "simulate": lambda example, _: lotsim.simulate(example, settings=QUICK),
    "recommend": lambda example, _: lotsim.recommend(example, settings=QUICK),
    "validate": lambda example, _: lotsim.validate(
        example, policies=["optimal-batches"], worlds=["paper", "factory"], settings=QUICK
    ),
    "study": lambda _, folder: lotsim.study(out=folder, random=2, settings=QUICK),
    "reproduce": lambda *_: lotsim.reproduce(),
}


def has(data, path):
    for key in path.split("."):
        if isinstance(data, list) and data:
            data = data[int(key)]
        elif isinstance(data, dict) and key in data:
            data = data[key]
        else:
            return False
    return True


def test_names_and_parameters():
    assert all(name in lotsim.__all__ and getattr(lotsim, name) for name in RELEASED["names"])
    for name, released in RELEASED["parameters"].items():
        parameters = inspect.signature(getattr(lotsim, name)).parameters.values()
        by_place = [p.name for p in parameters if p.kind != p.KEYWORD_ONLY]
        assert by_place[: len(released)] == released[: len(by_place)], name
        assert set(released) <= {p.name for p in parameters}, name
        assert all(p.default is not p.empty for p in parameters if p.name not in released), name


@pytest.mark.parametrize("command", RELEASED["options"])
def test_options(command, shell, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(RELEASED["options"][command]) <= set(shell(command, "--help").out.split())


@pytest.mark.parametrize("job", JOBS)
def test_keys_and_columns(job, tmp_path, no_figures):
    result = JOBS[job](lotsim.load_scenario(), tmp_path)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert [path for path in RELEASED["keys"][job] if not has(data, path)] == []
    columns = RELEASED["columns"][job]
    assert list(result.to_frame().columns)[: len(columns)] == columns


def test_a_line_keeps_its_matrices():
    example = lotsim.load_scenario()
    plant, policy = example.plant, example.policy()
    matrices = [plant.unit_time, plant.share, plant.value_before, plant.value_during]
    for matrix in [*matrices, policy.batch_size, example.bounds.high.drift_investment]:
        assert isinstance(matrix, np.ndarray)
        assert matrix.shape == plant.shape == (3, 3)
    assert plant.value_before[:, 0].tolist() == plant.raw_cost.tolist()
    assert plant.place(0, 2) == "Product 1 at Stage 3"
    assert not plant.unit_time.flags.writeable
    assert pickle.loads(pickle.dumps(example)).policy() == policy

    waits = lotsim.simulate(example, settings=QUICK).checks.buffer_wait
    assert np.array(waits, dtype=float).shape == (3, 3)


def test_a_plant_built_field_by_field():
    example = lotsim.load_scenario()
    fields = {name: getattr(example.plant, name) for name in RELEASED["parameters"]["Plant"]}
    plant = lotsim.Plant(*fields.values())
    rebuilt = lotsim.Scenario("Mine", plant, {"mine": example.policy()}, example.bounds)
    costs = lotsim.evaluate(example).costs
    assert lotsim.evaluate(rebuilt).costs == costs

    dearer = dataclasses.replace(rebuilt, plant=dataclasses.replace(plant, holding_rate=0.4))
    assert lotsim.evaluate(dearer).costs["drift_inventory"] == pytest.approx(
        2 * costs["drift_inventory"]
    )

    # Fewer products, by slicing every field that has a row for each.
    by_product = ["products", "demand", "raw_cost"]
    by_product += [name for name, value in fields.items() if np.ndim(value) == 2]
    alone = dataclasses.replace(plant, **{name: fields[name][:1] for name in by_product})
    assert alone.shape == (1, 3)


def test_a_changed_scenario_and_policy(tmp_path):
    data = lotsim.scenario_to_dict(lotsim.load_scenario())
    data["products"][0]["demand"] = 3500
    data["products"][0]["unit_time"][1] *= 1.1
    for product in data["products"]:
        del product["share"]
    busier = lotsim.scenario_from_dict(data)
    halved = dataclasses.replace(busier.policy(), batch_size=busier.policy().batch_size // 2)
    whole, half = (lotsim.evaluate(busier, p, model="refined").costs for p in (None, halved))
    assert half["setup"] == pytest.approx(2 * whole["setup"])

    lotsim.save_scenario(busier.with_baseline("halved", halved), tmp_path / "busier.toml")
    assert lotsim.load_scenario(tmp_path / "busier.toml").policy() == halved
    with pytest.raises(lotsim.InputError):
        busier.policy("missing")


def test_a_stage_added_to_the_dict():
    """A program that knows only the released keys extends only those."""
    data = lotsim.scenario_to_dict(lotsim.load_scenario())
    data["stages"].append({"name": "Stage 4", "machines": 12})
    del data["bounds"]
    rows = [p[key] for p in data["products"] for key in RELEASED["parameters"]["Plant"][9:]]
    for row in rows + [row for matrix in data["policies"]["uniform"].values() for row in matrix]:
        row.append(row[-1])
    assert lotsim.scenario_from_dict(data).plant.shape == (3, 4)


def test_a_report_saved_and_followed(tmp_path, no_figures):
    class Counter(lotsim.Progress):
        total = 0

        def track(self, items, total, label):
            self.total += total
            return iter(items)

    counter = Counter()
    validation = lotsim.validate(
        lotsim.load_scenario(), policies=["uniform"], settings=QUICK, progress=counter
    )
    assert counter.total > 0
    assert list(validation.policies["uniform"].worlds) == list(lotsim.WORLDS)
    assert lotsim.save_report(validation, tmp_path).name == "report.html"
    assert lotsim.load_results(tmp_path) == validation
    assert len(validation.checks_frame()) == 8 * 9
    assert validation.savings_frame().empty
