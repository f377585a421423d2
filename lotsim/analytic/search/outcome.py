"""What a search may vary, and the two ways in which it can end."""

from dataclasses import dataclass
from typing import Literal

from lotsim.plant import Policy

Vary = Literal["batches", "all"]
Method = Literal["pattern", "global"]


class Infeasible(ValueError):
    """No feasible policy was found within the bounds. The message says where and why."""


@dataclass(frozen=True)
class Optimum:
    """The cheapest policy that a search found."""

    policy: Policy
    exact: bool  # proved to be the global optimum in whole units; otherwise only the best found
    gap: float | None = None  # by which pattern search ends above a global search
