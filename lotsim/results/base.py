"""The base classes of results, and the values that all of them use."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import (
    BaseModel,
    ConfigDict,
    GetPydanticSchema,
    PlainSerializer,
    PlainValidator,
    computed_field,
    model_validator,
)

from lotsim.display import Plottable
from lotsim.model.fields import STOCK_LEVELS
from lotsim.model.plant import DECISIONS, Policy
from lotsim.model.rows import Rows
from lotsim.notices import Notice

Verdict = Literal["holds", "fails", "undecided"]
StepValues = list[list[float | None]]  # by product and step; None where there is no figure


class Record(BaseModel):
    """A frozen value whose fields are the keys of its JSON form."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, as plain Python values."""
        return self.model_dump(mode="json")


class Result(Plottable, Record):
    """The outcome of a job."""

    warnings: list[Annotated[str, GetPydanticSchema(Notice.__get_pydantic_core_schema__)]] = []
    # The columns and sheets of the input that the answer leaves out, and a sentence on each.
    not_modelled: list[str] = []
    not_modelled_reasons: list[str] = []
    assumptions: list[str] = []  # defaults of the scenario that strongly affect the answer

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notices(self) -> list[dict[str, str]]:
        """The code and the place of each of the `warnings`, which are stored as their text."""
        return [{"code": n.code, "place": n.place} for n in map(Notice.of, self.warnings)]

    @model_validator(mode="before")
    @classmethod
    def _restore_notices(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and data.get("notices")):
            return data
        pairs = zip(data.get("warnings", ()), data["notices"], strict=True)
        return data | {"warnings": [Notice(text=text, **known) for text, known in pairs]}

    def without(self, not_modelled: Mapping[str, str], assumptions: Iterable[str] = ()) -> Self:
        """Return this result with a scenario's `not_modelled` and `assumptions`."""
        update = {
            "not_modelled": list(not_modelled),
            "not_modelled_reasons": list(not_modelled.values()),
            "assumptions": list(map(str, assumptions)),
        }
        return self.model_copy(update=update)

    @cached_property
    def files_read(self) -> list[str]:
        """The input files, which `save_report` protects. They are neither stored nor compared."""
        return []

    def read_from(self, files: Iterable[str]) -> Self:
        """Note the files that this result was computed from, and return it."""
        self.files_read.extend(files)
        return self

    def warned(self, *more: str) -> Self:
        """This result with further warnings."""
        return self.model_copy(update={"warnings": [*self.warnings, *map(Notice.of, more)]})


class Interval(Record):
    """A mean and the half-width of its 95% confidence interval."""

    mean: float
    half_width: float

    @property
    def low(self) -> float:
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.half_width

    @property
    def sign(self) -> int:
        """1 or −1 if the whole interval is on that side of zero, else 0."""
        return (self.low > 0) - (self.high < 0)


def weighted_mean(figures: Sequence[Interval], weights: ArrayLike) -> Interval:
    """Return the mean over products. Its half-width is enough however they are correlated."""
    pairs = [(figure.mean, figure.half_width) for figure in figures]
    mean, half_width = np.average(pairs, axis=0, weights=np.asarray(weights))
    return Interval(mean=mean, half_width=half_width)


class Estimate(Record):
    """A figure with an asymmetric 95% confidence interval, from `low` to `high`.

    It has the attributes of an `Interval` but stores both ends. `half_width` is the longer side.
    """

    mean: float
    half_width: float
    low: float
    high: float

    @classmethod
    def between(cls, low: float, mean: float, high: float) -> "Estimate":
        low, high = min(low, mean), max(high, mean)
        return cls(mean=mean, half_width=max(high - mean, mean - low), low=low, high=high)

    def scaled(self, factor: float) -> "Estimate":
        return self.between(self.low * factor, self.mean * factor, self.high * factor)


def figure_of(result: Any, name: str) -> Any:
    """A cost term or one of the other named figures, of an evaluation or a simulation."""
    means = {"lead_time": "mean_lead_time", "order_lead_time": "mean_order_lead_time"}
    field = (means | {"waits": "mean_wait", "whole_cost": name, "defect_cost": name}).get(name)
    return getattr(result, field, None) if field else (result.costs or {}).get(name)


def optional(values: NDArray[np.float64]) -> list[float | None]:
    """A vector with None for NaN."""
    return [x if x == x else None for x in values.tolist()]


def table(rows: Rows, digits: int = 6) -> StepValues:
    """A value per step as nested lists, to `digits` significant digits, with None for NaN."""
    return [[float(f"{x:.{digits}g}") if x == x else None for x in row] for row in rows.tolist()]


def _read_policy(value: Any) -> Policy:
    if isinstance(value, Policy):
        return value
    if not isinstance(value, dict) or not set(DECISIONS) <= set(value):
        raise ValueError(f"a policy needs {', '.join(DECISIONS)}")
    return Policy(**{name: value[name] for name in (*DECISIONS, *STOCK_LEVELS) if name in value})


PolicyField = Annotated[Policy, PlainValidator(_read_policy), PlainSerializer(Policy.to_dict)]
