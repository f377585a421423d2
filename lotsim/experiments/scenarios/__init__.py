"""Scenario files: reading, checking and writing them."""

from lotsim.experiments.scenarios.bounds import default_bounds
from lotsim.experiments.scenarios.dicts import scenario_from_dict, scenario_to_dict
from lotsim.experiments.scenarios.fields import FIELDS, Field, fields_at
from lotsim.experiments.scenarios.scenario import Scenario
from lotsim.experiments.scenarios.storage import load_scenario, save_scenario

__all__ = [
    "FIELDS",
    "Field",
    "Scenario",
    "default_bounds",
    "fields_at",
    "load_scenario",
    "save_scenario",
    "scenario_from_dict",
    "scenario_to_dict",
]
