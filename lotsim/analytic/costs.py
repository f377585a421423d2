"""The six cost terms, and what a closed-form model says about a policy."""

from dataclasses import asdict, dataclass
from typing import Literal

from lotsim.plant import Policy

TERMS = (
    "setup",
    "drift_inventory",
    "buffer_inventory",
    "setup_investment",
    "drift_investment",
    "process_control",
    "total",
)


@dataclass(frozen=True)
class Costs:
    """Yearly costs in dollars, summed over products and stages."""

    setup: float
    drift_inventory: float
    buffer_inventory: float
    setup_investment: float
    drift_investment: float
    process_control: float

    @property
    def total(self) -> float:
        """The sum, Z (eq. 19)."""
        return sum(asdict(self).values())

    def to_dict(self) -> dict[str, float]:
        """The six terms and their total, by name."""
        return {term: getattr(self, term) for term in TERMS}


@dataclass(frozen=True)
class Appraisal:
    """A model's price for a policy. Where it has none, the first warnings say why."""

    policy: Policy
    costs: Costs | None
    warnings: tuple[str, ...] = ()

    @property
    def status(self) -> Literal["ok", "undefined"]:
        return "undefined" if self.costs is None else "ok"


def first_few(messages: list[str], shown: int = 3) -> list[str]:
    """Shorten a list of like messages, which on a large plant can run to thousands."""
    if len(messages) <= shown:
        return messages
    rest = len(messages) - shown
    return [*messages[: shown - 1], f"{messages[shown - 1]} The same holds in {rest} more places."]
