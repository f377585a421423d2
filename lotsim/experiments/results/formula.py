"""What a closed-form model says."""

from typing import TYPE_CHECKING, Literal

from lotsim.analytic.search import Vary
from lotsim.experiments.results.base import PolicyField, Result

if TYPE_CHECKING:
    import pandas as pd

Model = Literal["paper", "refined"]
Method = Literal["pattern", "global"]


class Evaluation(Result):
    """A model's yearly costs for a policy. Where it has none, the first warnings say why."""

    status: Literal["ok", "undefined"]
    model: Model
    policy: PolicyField
    costs: dict[str, float] | None

    def to_frame(self) -> "pd.DataFrame":
        """A row per term. Empty if the formula is undefined."""
        import pandas as pd

        rows = list((self.costs or {}).items())
        return pd.DataFrame(rows, columns=["term", "cost"]).set_index("term")


class Optimization(Evaluation):
    """The best policy under a model. If no policy is feasible, `policy` is the start."""

    vary: Vary
    uniform: bool
    method: Method
    exact: bool = False  # proved to be the global optimum, rather than the best found
    pattern_search_gap: float | None = None  # dollars a year above a global search's result
    bounds: dict[str, list[list[list[float]]]]  # low and high, for each decision that varied
