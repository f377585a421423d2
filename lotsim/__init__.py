"""Check a closed-form lot-sizing model against a simulation of your factory.

The names in `__all__` are the public interface; the modules behind them are not. Each is imported
on first use, so that a job loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotsim.analytic.costs import TERMS
    from lotsim.analytic.plant import Plant, Policy
    from lotsim.experiments.errors import EnginesDisagree, InputError
    from lotsim.experiments.jobs.formulas import evaluate, optimize
    from lotsim.experiments.jobs.recommend import recommend
    from lotsim.experiments.jobs.reproduce import reproduce
    from lotsim.experiments.jobs.simulate import simulate
    from lotsim.experiments.jobs.study import study
    from lotsim.experiments.jobs.validate import validate
    from lotsim.experiments.reports.folder import load_results, save_report
    from lotsim.experiments.results.base import Interval
    from lotsim.experiments.results.formula import Evaluation, Optimization
    from lotsim.experiments.results.reproduction import Reproduction
    from lotsim.experiments.results.simulation import Recommendation, Simulation
    from lotsim.experiments.results.study import Study
    from lotsim.experiments.results.validation import Validation
    from lotsim.experiments.running.progress import Progress
    from lotsim.experiments.running.settings import Settings
    from lotsim.experiments.scenarios import (
        Scenario,
        load_scenario,
        save_scenario,
        scenario_from_dict,
        scenario_to_dict,
    )
    from lotsim.experiments.worlds import WORLDS
else:
    _HOMES = {
        "analytic.costs": ["TERMS"],
        "analytic.plant": ["Plant", "Policy"],
        "experiments.errors": ["EnginesDisagree", "InputError"],
        "experiments.jobs.formulas": ["evaluate", "optimize"],
        "experiments.jobs.recommend": ["recommend"],
        "experiments.jobs.reproduce": ["reproduce"],
        "experiments.jobs.simulate": ["simulate"],
        "experiments.jobs.study": ["study"],
        "experiments.jobs.validate": ["validate"],
        "experiments.reports.folder": ["load_results", "save_report"],
        "experiments.results.base": ["Interval"],
        "experiments.results.formula": ["Evaluation", "Optimization"],
        "experiments.results.reproduction": ["Reproduction"],
        "experiments.results.simulation": ["Recommendation", "Simulation"],
        "experiments.results.validation": ["Validation"],
        "experiments.running.progress": ["Progress"],
        "experiments.running.settings": ["Settings"],
        "experiments.scenarios": [
            "Scenario",
            "load_scenario",
            "save_scenario",
            "scenario_from_dict",
            "scenario_to_dict",
        ],
        "experiments.results.study": ["Study"],
        "experiments.worlds": ["WORLDS"],
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"lotsim.{home}"), name)
        raise AttributeError(f"module 'lotsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "TERMS",
    "WORLDS",
    "EnginesDisagree",
    "Evaluation",
    "InputError",
    "Interval",
    "Optimization",
    "Plant",
    "Policy",
    "Progress",
    "Recommendation",
    "Reproduction",
    "Scenario",
    "Settings",
    "Simulation",
    "Study",
    "Validation",
    "evaluate",
    "load_results",
    "load_scenario",
    "optimize",
    "recommend",
    "reproduce",
    "save_report",
    "save_scenario",
    "scenario_from_dict",
    "scenario_to_dict",
    "simulate",
    "study",
    "validate",
]
