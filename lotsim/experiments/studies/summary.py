"""From a study's store to its points.csv and its summary."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from lotsim.errors import InputError
from lotsim.experiments.results.study import Study
from lotsim.experiments.studies import analysis
from lotsim.experiments.studies.points import COLUMNS, DRIVERS, MODELS
from lotsim.experiments.studies.store import Store
from lotsim.files import STORE, csv_cell, replacing

# Of the many columns, the summary and the report need only those that start so.
_SUMMARISED = ("status", "ranking", "total_", "baseline_", "promised_", "real_", *DRIVERS)


def factor_column(factor: str, random: bool) -> str:
    """A random plant's factors have the names of drivers, so their columns are marked."""
    return f"design_{factor}" if random else factor


def _records(store: Store, random: bool) -> Iterator[dict[str, Any]]:
    for number, factors, row in store.rows():
        yield {"point": number} | {factor_column(k, random): v for k, v in factors.items()} | row


def write_points(folder: Path, store: Store) -> None:
    """Write points.csv, a row at a time."""
    description = _description(folder, store)
    random = description["inputs"]["random"] is not None
    header = ["point", *(factor_column(name, random) for name in description["factors"]), *COLUMNS]
    with (
        replacing(folder / "points.csv") as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for record in _records(store, random):
            writer.writerow([csv_cell(record.get(column)) for column in header])


def _description(folder: Path, store: Store) -> dict[str, Any]:
    if description := store.description():
        return description
    raise InputError(f"{folder / STORE}: holds no study yet. Run `lotsim study` again.")


def summarise(folder: Path, store: Store) -> tuple[Study, pd.DataFrame]:
    """The summary, and the columns of the points that a report shows."""
    description = _description(folder, store)
    inputs, random = description["inputs"], description["inputs"]["random"] is not None
    columns = ["point", *([] if random else description["factors"]), "reason"]
    columns += [column for column in COLUMNS if column.startswith(_SUMMARISED)]
    rows, doubtful = [], 0
    for record in _records(store, random):
        rows.append(tuple(map(record.get, columns)))
        doubtful += bool(record.get("warnings"))
    points = pd.DataFrame(rows, columns=columns)

    def counts(column: str) -> dict[str, int]:
        return {
            str(value): int(n) for value, n in points[column].value_counts().sort_index().items()
        }

    warnings = list(description["warnings"])
    if len(points) < description["points"]:
        warnings.append(
            f"Only {len(points):,} of {description['points']:,} points are finished. "
            "The study's command resumes it."
        )
    if doubtful:
        warnings.append(f"points.csv gives a warning for {doubtful:,} of the points.")
    study = Study(
        folder=str(folder),
        **{key: description[key] for key in ("command", "inputs", "versions", "points")},
        finished=len(points),
        statuses=counts("status"),
        verdicts={model: counts(f"total_{model}_verdict") for model in MODELS},
        rankings=counts("ranking"),
        warnings=warnings,
    )
    if random:
        study = study.model_copy(update=_over_plants(points, inputs))
    return study, points


def _over_plants(points: pd.DataFrame, inputs: dict[str, Any]) -> dict[str, Any]:
    tolerance, seed = inputs["settings"]["tolerance"], inputs["settings"]["seed"]
    seen = analysis.observations(points, kept_policy=inputs["vary"] is None)
    promised = points[
        (points["promised_saving"].astype(float) > 0) & (points["ranking"] != "undecided")
    ]
    reversals = (promised["ranking"] == "reversed").to_numpy()
    return {
        "reversed": analysis.proportion(reversals) if len(promised) else None,
        "spreads": analysis.spreads(seen, tolerance, seed),
        "regions": [analysis.region(seen, model, tolerance) for model in MODELS],
    }
