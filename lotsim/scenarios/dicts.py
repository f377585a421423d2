"""Scenarios to and from plain Python, laid out as in a TOML file."""

import math
from collections.abc import Mapping
from typing import Any

from lotsim.plant import DECISIONS, Plant
from lotsim.scenarios.build import build
from lotsim.scenarios.faults import Faults, refusal
from lotsim.scenarios.fields import Field, Level, fields_at
from lotsim.scenarios.scenario import Scenario


def scenario_from_dict(data: Mapping[str, Any], source: str | None = None) -> Scenario:
    """Check the TOML form and make a scenario of it. `source` is the file that errors name."""
    try:
        return build(data, source)
    except Faults as faults:
        names = _names(data, "products"), _names(data, "stages")
        messages = [f"{place.describe(*names)}: {cause}" for place, cause in faults.found]
        raise refusal(source, messages) from None


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """The TOML form with every default spelled out, except bounds that follow the baseline.

    It is valid as strict JSON too: an unlimited capacity is the string "inf".
    """
    plant, low, high = scenario.plant, scenario.bounds.low.to_dict(), scenario.bounds.high.to_dict()
    return {
        "name": scenario.name,
        **{field.name: float(getattr(plant, field.name)) for field in fields_at("plant")},
        "bounds": {
            key: [low[key], high[key]] for key in DECISIONS if key not in scenario.default_bounds
        },
        "stages": _entries(plant, plant.stages, "stage"),
        "products": _entries(plant, plant.products, "product", "cell"),
        "policies": {name: policy.to_dict() for name, policy in scenario.policies.items()},
    }


def _entries(plant: Plant, names: tuple[str, ...], *levels: Level) -> list[dict[str, Any]]:
    columns = {field.name: _plain(plant, field) for field in fields_at(*levels)}
    return [
        {"name": name, **{key: values[index] for key, values in columns.items()}}
        for index, name in enumerate(names)
    ]


def _plain(plant: Plant, field: Field) -> list[Any]:
    values = getattr(plant, field.name)
    if field.kind == "capacity":
        return [["inf" if math.isinf(room) else int(room) for room in row] for row in values]
    return list(values) if field.kind == "choice" else values.tolist()


def _names(data: object, section: str) -> list[str]:
    """The names in a section that may be malformed; empty where there is none."""
    entries = data.get(section) if isinstance(data, Mapping) else None
    if not isinstance(entries, list | tuple):
        return []
    names = [entry.get("name") if isinstance(entry, Mapping) else None for entry in entries]
    return [name.strip() if isinstance(name, str) else "" for name in names]
