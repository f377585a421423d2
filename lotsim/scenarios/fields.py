"""Every quantity in a scenario. The schema, the table headers and the starter files draw on it."""

import math
from dataclasses import dataclass
from typing import Literal

from lotsim.limits import MAX_BATCH_SIZE, MAX_MACHINES

# What a value belongs to. A cell is one product at one stage; a policy has a value for each cell.
Level = Literal["plant", "stage", "product", "cell", "policy"]
# A capacity is a whole number or infinity; a choice is one of DISPATCH_RULES.
Kind = Literal["number", "whole", "capacity", "choice"]

DISPATCH_RULES = ("priority", "fifo")
SHARE_TOLERANCE = 0.0015


@dataclass(frozen=True)
class Field:
    """A key of the TOML form, which is also a column of the table form."""

    name: str
    level: Level
    symbol: str  # the paper's; empty where it has none
    unit: str
    meaning: str
    default: float | str | None = None  # None: the field must be given
    kind: Kind = "number"
    positive: bool = False  # whether 0 is refused
    # The range of values other than 0. Within it, no cost formula overflows.
    least: float = 1e-15
    most: float = 1e15

    @property
    def required(self) -> bool:
        return self.default is None


# fmt: off
_TABLE = (
    Field("holding_rate", "plant", "H", "fraction per year",
          "yearly cost of stock as a fraction of its value"),
    Field("control_cost_rate", "plant", "y", "dollars per year",
          "what a full year spent on repairs would cost"),
    Field("machines", "stage", "S", "count",
          "number of identical machines at the stage",
          kind="whole", positive=True, most=MAX_MACHINES),
    Field("operators", "stage", "", "count",
          "number of people who repair the stage's machines",
          default=1, kind="whole", positive=True, most=MAX_MACHINES),
    Field("dispatch", "stage", "", "priority or fifo",
          "which batch goes next: the highest share or the longest waiting",
          default="priority", kind="choice"),
    Field("demand", "product", "D", "units per year",
          "quantity of the product that is needed",
          positive=True),
    Field("raw_cost", "product", "C_i0", "dollars per unit",
          "value of a unit as it enters the line"),
    Field("unit_cost", "cell", "C", "dollars per unit",
          "whole value of a unit as it leaves the stage"),
    Field("unit_time", "cell", "t", "years per unit",
          "machine time to process one unit",
          positive=True),
    Field("share", "cell", "x", "fraction",
          "the product's part of the stage and its priority there",
          default="by workload", positive=True, least=1e-70, most=1 + SHARE_TOLERANCE),
    Field("setup_constant", "cell", "K", "dollars per set-up",
          "cost of a set-up before the effect of investment",
          most=1e30),
    Field("setup_elasticity", "cell", "e^u", "exponent",
          "how strongly investment lowers the set-up cost",
          default=0, most=20),
    Field("drift_constant", "cell", "L", "drifts per year of running",
          "rate of drifts out of control before the effect of investment",
          most=1e30),
    Field("drift_elasticity", "cell", "e^v", "exponent",
          "how strongly investment lowers the drift rate",
          default=0, most=20),
    Field("repair_rate", "cell", "β", "repairs per year",
          "one divided by the mean repair time in years",
          positive=True),
    Field("setup_time", "cell", "", "years per set-up",
          "time that a set-up holds the machine",
          default=0),
    Field("repair_cv", "cell", "", "ratio",
          "standard deviation of the repair time over its mean",
          default=1, most=100),
    Field("buffer_capacity", "cell", "", "units",
          "room for the product in the buffer before the stage",
          default=math.inf, kind="capacity"),
    Field("batch_size", "policy", "Q", "units",
          "quantity made after each set-up",
          kind="whole", positive=True, most=MAX_BATCH_SIZE),
    Field("setup_investment", "policy", "U", "dollars per year",
          "spending on cheaper set-ups",
          default=0, least=0),
    Field("drift_investment", "policy", "V", "dollars per year",
          "spending on fewer drifts",
          default=0, least=0),
)
# fmt: on

FIELDS: dict[str, Field] = {field.name: field for field in _TABLE}

# Each investment acts through a constant and an elasticity: constant / investment^elasticity.
INVESTMENTS = {
    "setup_investment": ("setup_constant", "setup_elasticity"),
    "drift_investment": ("drift_constant", "drift_elasticity"),
}


def fields_at(*levels: Level) -> list[Field]:
    """The fields of these levels, in the order in which files list them."""
    return [field for field in _TABLE if field.level in levels]
