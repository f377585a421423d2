"""Scenario files: reading, checking and writing them."""

from lotsim.scenarios.bounds import default_bounds
from lotsim.scenarios.dicts import scenario_from_dict, scenario_to_dict
from lotsim.scenarios.fields import FIELDS, Field, fields_at
from lotsim.scenarios.scenario import Scenario
from lotsim.scenarios.storage import load_scenario, save_scenario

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
