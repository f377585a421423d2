"""Files of format 1, as stored, must open whole in every later version. Never regenerate them."""

import json
import shutil

import pandas as pd

import lotsim
from tests.support import ROOT

STORED = ROOT / "tests/data/format-1"


def contains(whole, part):
    """Whether everything in `part` is in `whole`, which may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


def test_a_stored_validation_and_its_scenario(shell, no_figures):
    shutil.copytree(STORED / "validation", "run")
    stored = json.loads((STORED / "validation/results.json").read_bytes())
    assert contains(shell.json("report", "run"), stored)
    scenario = lotsim.load_scenario(STORED / "plant.toml")
    assert contains(lotsim.scenario_to_dict(scenario), stored["scenario"])


def test_a_stored_study(shell, no_figures):
    shutil.copytree(STORED / "study", "run", ignore=shutil.ignore_patterns("points.csv"))
    assert shell.json("report", "run")["finished"] == 2
    expected = pd.read_csv(STORED / "study/points.csv")
    pd.testing.assert_frame_equal(pd.read_csv("run/points.csv")[expected.columns], expected)
