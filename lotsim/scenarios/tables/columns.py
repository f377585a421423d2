"""The columns that a table may have: the scenario's fields, and a few of its own."""

from dataclasses import replace

from lotsim.plant import DECISIONS
from lotsim.scenarios.fields import FIELDS, Field, fields_at

KEYS = ("product", "stage")
POLICY_NAME = "current"

STAGE_ORDER = Field(
    "stage_order",
    "stage",
    "",
    "rank",
    "position of the stage in the line",
    default="order of first appearance",
)


def bound_column(decision: str, end: str) -> str:
    """The column for the "low" or the "high" end of a decision's range."""
    return f"{decision}_{'min' if end == 'low' else 'max'}"


BOUNDS = {
    bound_column(decision, end): replace(
        FIELDS[decision],
        name=bound_column(decision, end),
        symbol="",
        meaning=f"the {word} {decision} that a search may choose",
        default=f"{factor} the current policy",
    )
    for decision in DECISIONS
    for end, word, factor in [("low", "least", "a tenth of"), ("high", "greatest", "ten times")]
}

# Every column but the keys, in the order in which they are written.
COLUMNS: dict[str, Field] = {
    STAGE_ORDER.name: STAGE_ORDER,
    **{
        field.name: field
        for field in fields_at("stage", "product", "cell", "policy")
        if field.stored
    },
    **{field.name: field for field in fields_at("plant")},
    **BOUNDS,
}
REQUIRED = (
    *KEYS,
    *(name for name, field in COLUMNS.items() if field.required),
    "unit_cost",
    "drift_constant",
)
