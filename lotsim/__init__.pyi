from .analytic.costs import TERMS as TERMS
from .analytic.formula import Prediction as Prediction
from .analytic.shop import Shop as Shop
from .errors import EnginesDisagree as EnginesDisagree, InputError as InputError
from .experiments.jobs.audit import audit as audit
from .experiments.jobs.compare import compare as compare
from .experiments.jobs.fit import fit as fit
from .experiments.jobs.formulas import evaluate as evaluate, optimize as optimize
from .experiments.jobs.recommend import recommend as recommend
from .experiments.jobs.reproduce import reproduce as reproduce
from .experiments.jobs.simulate import simulate as simulate
from .experiments.jobs.validate import validate as validate
from .experiments.results.audit import Audit as Audit
from .experiments.results.base import Interval as Interval
from .experiments.results.fit import Fit as Fit
from .experiments.results.formula import Evaluation as Evaluation, Optimization as Optimization
from .experiments.results.options import OptionComparison as OptionComparison
from .experiments.results.recommendation import Recommendation as Recommendation
from .experiments.results.reproduction import Reproduction as Reproduction
from .experiments.results.simulation import Simulation as Simulation
from .experiments.results.study import Study as Study
from .experiments.results.validation import Validation as Validation
from .experiments.running.settings import Settings as Settings
from .experiments.studies.designs import random_scenarios as random_scenarios
from .experiments.worlds import WORLDS as WORLDS
from .parallel.progress import Progress as Progress
from .plant import Plant as Plant, Policy as Policy
from .reports.saving import load_results as load_results, save_report as save_report
from .reports.study import study as study
from .scenarios import (
    Option as Option,
    SavedLots as SavedLots,
    Scenario as Scenario,
    load_scenario as load_scenario,
    save_lots as save_lots,
    save_scenario as save_scenario,
    scenario_from_dict as scenario_from_dict,
    scenario_to_dict as scenario_to_dict,
)
