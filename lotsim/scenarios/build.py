"""From the TOML form, as plain Python, to a checked scenario. Every reader ends here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from lotsim.plant import DECISIONS, Bounds, Matrix, Plant, Policy, Vector
from lotsim.scenarios import checks, schema
from lotsim.scenarios.bounds import default_bounds
from lotsim.scenarios.doubts import doubts
from lotsim.scenarios.faults import Place, fault, shown
from lotsim.scenarios.fields import Field, fields_at
from lotsim.scenarios.scenario import Scenario
from lotsim.scenarios.values import check_name


def build(data: object, source: str | None) -> Scenario:
    """The scenario, or Faults for the reader to put in terms of its own kind of file."""
    document = schema.validate(data)
    for section in ("stages", "products", "policies"):
        if not getattr(document, section):
            raise fault(Place((section,)), schema.missing_section(section))
    plant = _plant(document)
    policies = _policies(plant, document.policies)
    baseline = next(iter(policies.values()))
    given = {key: ends for key, ends in document.bounds or () if ends is not None}
    return Scenario(
        name=document.name or _name_from(source),
        plant=plant,
        policies=policies,
        bounds=_bounds(plant, baseline, given),
        default_bounds=tuple(key for key in DECISIONS if key not in given),
        warnings=(*_first_buffer_warning(document), *doubts(plant, baseline)),
        source=source,
    )


def workload_shares(demand: Vector, unit_time: Matrix) -> Matrix:
    """Each product's part of the processing time, D·t, at each stage."""
    work = demand[:, None] * unit_time
    return work / work.sum(axis=0)


def has_workload_shares(plant: Plant) -> bool:
    """Whether a file can leave the shares out."""
    return np.array_equal(plant.share, workload_shares(plant.demand, plant.unit_time))


def _name_from(source: str | None) -> str:
    try:
        return check_name(PurePath(source or "").stem)
    except ValueError:
        return "scenario"


def _value(entry: Any, field: Field) -> Any:
    value = getattr(entry, field.name)
    return field.default if value is None else value


def _plant(document: Any) -> Plant:
    values: dict[str, Any] = {f.name: _value(document, f) for f in fields_at("plant")}
    for section, fields in (("stages", fields_at("stage")), ("products", fields_at("product"))):
        entries = getattr(document, section)
        values[section] = tuple(entry.name for entry in entries)
        checks.check_unique(section, values[section])
        for field in fields:
            values[field.name] = tuple(_value(entry, field) for entry in entries)
    shape = len(document.products), len(document.stages)
    for field in fields_at("cell"):
        if field.name == "share" and not _has_shares(document.products):
            values["share"] = workload_shares(np.array(values["demand"]), values["unit_time"])
        else:
            rows = [_value(product, field) for product in document.products]
            values[field.name] = _matrix(rows, shape, ("products", field.name))
    values["buffer_capacity"][:, 0] = math.inf
    plant = Plant(**values)
    checks.check_shares(plant)
    return plant


def _has_shares(products: Sequence[Any]) -> bool:
    given = [product.share is not None for product in products]
    if any(given) and not all(given):
        raise fault(
            Place(("products", "share"), given.index(False)),
            "the share is missing, though other products have one. Give it for all or for none.",
        )
    return all(given)


def _matrix(value: Any, shape: tuple[int, int], keys: tuple[str, ...]) -> Matrix:
    """Spread single numbers over their row, or over the whole matrix."""
    products, stages = shape
    if not isinstance(value, list):
        return np.full(shape, value, dtype=float)
    if len(value) != products:
        raise fault(
            Place(keys),
            f"{shown(value)} has length {len(value)}, but the number of products is {products}. "
            "Give one row per product, as in [[...], [...]], or a single number for all.",
        )
    matrix = np.empty(shape)
    for product, row in enumerate(value):
        if isinstance(row, list) and len(row) != stages:
            raise fault(
                Place(keys, product),
                f"{shown(row)} has length {len(row)}, but the number of stages is {stages}. "
                "Give one value per stage, or a single number without brackets.",
            )
        matrix[product] = row
    return matrix


def _policies(plant: Plant, entries: dict[str, Any]) -> dict[str, Policy]:
    try:
        names = [check_name(name) for name in entries]
    except ValueError as error:
        raise fault(Place(("policies", "name")), str(error)) from None
    checks.check_unique("policies", names)
    policies = {}
    for name, entry in zip(names, entries.values(), strict=True):
        matrices: dict[str, Any] = {
            field.name: _matrix(_value(entry, field), plant.shape, ("policies", name, field.name))
            for field in fields_at("policy")
        }
        policies[name] = Policy(**matrices)
        checks.check_policy(plant, name, policies[name])
    return policies


def _bounds(plant: Plant, baseline: Policy, given: dict[str, list[Any]]) -> Bounds:
    def end(index: int, default: Policy) -> Policy:
        matrices: dict[str, Any] = {
            key: _matrix(ends[index], plant.shape, ("bounds", key, schema.ENDS[index]))
            for key, ends in given.items()
        }
        return replace(default, **matrices)

    wide = default_bounds(plant, baseline)
    bounds = Bounds(end(0, wide.low), end(1, wide.high))
    checks.check_bounds(plant, bounds, list(given))
    return bounds


def _first_buffer_warning(document: Any) -> Iterator[str]:
    for product in document.products:
        capacity = product.buffer_capacity
        if isinstance(capacity, list):
            capacity = capacity[0]
        elif len(document.stages) > 1:
            continue
        if capacity not in (None, math.inf):
            yield (
                f"buffer_capacity {capacity} for {product.name} at {document.stages[0].name} is "
                "ignored. A capacity is that of the buffer before its stage, and the first stage "
                "has none."
            )
            return
