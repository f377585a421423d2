"""The result of a validation, which is also the format of results.json."""

from typing import TYPE_CHECKING, Any, Literal

from lotsim.analytic.costs import TERMS
from lotsim.experiments.results.base import Interval, Record, Result, Table, Verdict
from lotsim.experiments.results.formula import Evaluation
from lotsim.experiments.results.simulation import Recommendation, Simulation
from lotsim.versions import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd

Ranking = Literal["confirmed", "reversed", "undecided"]
CHECKED_TIMES = ("time_per_drift", "completion_time", "buffer_wait")


class Error(Record):
    """Formula minus simulation. A percentage is absent where its base is zero."""

    dollars: float
    percent_of_term: float | None
    percent_of_total: float | None


class Comparison(Simulation):
    """A simulation, and how the formulas fare against it."""

    verdicts: dict[str, Verdict]  # all undecided where either side has no costs
    errors: dict[str, Error] | None
    # The refined formula describes only the factory, so other worlds lack these.
    refined_verdicts: dict[str, Verdict] | None = None
    refined_errors: dict[str, Error] | None = None


class Step(Record):
    """The change in the total from one world, or from the formula, to a later one."""

    start: str
    end: str
    dropped: list[str]  # the worlds passed on the way, each of which drops one assumption
    change: Interval


class Saving(Record):
    """The baseline's total minus a policy's, as promised and in the last world simulated."""

    promised: float | None
    refined: float | None
    simulated: Interval | None
    ranking: Ranking
    baseline_overloaded: bool


class Predictions(Record):
    """The paper's equations 10, 12 and 17, in years."""

    time_per_drift: Table
    completion_time: Table
    buffer_wait: Table


class EngineCheck(Record):
    """One short replication on both engines."""

    world: str
    years: float
    batches: int
    difference: float  # the largest on any measurement, relative


class Stock(Record):
    """The units in one buffer at equal steps of time."""

    product: str
    stage: str  # after the buffer
    years: float
    units: list[float]


class PolicyResult(Record):
    """Everything found about one policy."""

    origin: Literal["scenario", "optimum", "recommendation"]
    formula: Evaluation
    refined: Evaluation
    predictions: Predictions
    worlds: dict[str, Comparison]
    steps: list[Step]
    saving: Saving | None  # None for the baseline
    engine_check: EngineCheck | None = None  # None if no world can be built
    stock: Stock | None = None

    @property
    def last(self) -> Comparison:
        """The most realistic of the worlds simulated."""
        return list(self.worlds.values())[-1]


class Request(Record):
    """The settings of a validation. No names under `policies` or `worlds` means all."""

    seed: int
    precision: float
    tolerance: float
    replications: int | None
    years: float | None
    warmup: float | None
    engine: str
    precision_of: str | None = None
    policies: list[str]
    worlds: list[str]


class Validation(Result):
    """Formula against simulation, for each policy and world."""

    format_version: int = FORMAT_VERSION
    versions: dict[str, str]
    command: str  # repeats the run, from the folder in which it is saved
    scenario: dict[str, Any]
    settings: Request
    bounds: dict[str, list[list[list[float]]]]
    baseline: str
    policies: dict[str, PolicyResult]
    recommendation: Recommendation | None

    @property
    def world(self) -> str:
        """The most realistic of the worlds simulated, of which the findings speak."""
        return (self.settings.worlds or ["factory"])[-1]

    @property
    def tolerance(self) -> str:
        """The tolerance in words, such as '5%'."""
        return f"{self.settings.tolerance * 100:g}%"

    @property
    def products(self) -> list[str]:
        return [product["name"] for product in self.scenario["products"]]

    @property
    def stages(self) -> list[str]:
        return [stage["name"] for stage in self.scenario["stages"]]

    def to_frame(self) -> "pd.DataFrame":
        """A row per policy, world and term, as in comparison.csv."""
        import pandas as pd

        return pd.DataFrame(comparison_rows(self))

    def savings_frame(self) -> "pd.DataFrame":
        """A row per policy other than the baseline: its promised and its simulated saving."""
        import pandas as pd

        columns = ["policy", "promised", "refined", "simulated", "half_width", "ranking"]
        rows = [
            (name, saving.promised, saving.refined, *_pair(saving.simulated), saving.ranking)
            for name, result in self.policies.items()
            if (saving := result.saving)
        ]
        return pd.DataFrame(rows, columns=columns)

    def checks_frame(self) -> "pd.DataFrame":
        """A row per policy, world, product and stage: predicted and simulated times in years."""
        import pandas as pd

        return pd.DataFrame(check_rows(self))


def _pair(interval: Interval | None) -> tuple[float | None, float | None]:
    return (interval.mean, interval.half_width) if interval else (None, None)


def comparison_rows(validation: Validation) -> list[dict[str, Any]]:
    return [
        {"policy": name, "world": world, "term": term} | _compared(result, seen, term)
        for name, result in validation.policies.items()
        for world, seen in result.worlds.items()
        for term in TERMS
    ]


def _compared(result: PolicyResult, seen: Comparison, term: str) -> dict[str, Any]:
    simulated, half_width = _pair((seen.costs or {}).get(term))
    error = (seen.errors or {}).get(term)
    return {
        "status": seen.status,
        "formula": (result.formula.costs or {}).get(term),
        "simulated": simulated,
        "half_width": half_width,
        "error": error and error.dollars,
        "error_percent_of_term": error and error.percent_of_term,
        "error_percent_of_total": error and error.percent_of_total,
        "verdict": seen.verdicts[term],
        "refined": (result.refined.costs or {}).get(term) if seen.refined_verdicts else None,
        "refined_verdict": (seen.refined_verdicts or {}).get(term),
    }


def check_rows(validation: Validation) -> list[dict[str, Any]]:
    products, stages = validation.products, validation.stages
    return [
        {"policy": name, "world": world, "product": product, "stage": stage}
        | {f"predicted_{figure}": values[i][j] for figure, values in result.predictions}
        | {figure: values[i][j] for figure, values in seen.checks}
        for name, result in validation.policies.items()
        for world, seen in result.worlds.items()
        if seen.checks
        for i, product in enumerate(products)
        for j, stage in enumerate(stages)
    ]
