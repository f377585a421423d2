"""Output folders: what goes in them, and which ones may be written to."""

import csv
import io
import itertools
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pydantic

from lotsim.experiments.errors import InputError
from lotsim.experiments.files import RESULTS, STORE, csv_cell, write_file
from lotsim.experiments.reports import pages
from lotsim.experiments.reports.latex import latex
from lotsim.experiments.reports.validation_tables import main_table
from lotsim.experiments.results.study import Study
from lotsim.experiments.results.validation import Validation, check_rows, comparison_rows
from lotsim.experiments.scenarios import save_scenario, scenario_from_dict
from lotsim.experiments.scenarios.storage import holds
from lotsim.experiments.versions import check_format

if TYPE_CHECKING:
    from lotsim.experiments.reports.figures.style import Picture
    from lotsim.experiments.studies.store import Store

DEFAULT_FOLDER = "lotsim-report"
# What a run may write, besides scenario.toml.
OUTPUTS = (RESULTS, STORE, "report.html", "comparison.csv", "checks.csv", "table.tex", "points.csv")
FORMATS = ("pdf", "svg")
FIGURES = (
    *("waterfall", "terms", "savings", "errors", "stock", "utilisation", "warmup"),
    *("curves", "map", "effects", "distribution", "drivers"),
)


def _holds(folder: Path, request: dict[str, Any]) -> bool:
    """Whether the folder has the results of this very request."""
    try:
        stored = json.loads((folder / RESULTS).read_bytes())
        return all(stored[key] == value for key, value in request.items())
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _taken(folder: Path, scenario: dict[str, Any] | None) -> list[str]:
    """The files that a run of this scenario would replace."""
    ours = [*OUTPUTS, *(f"figures/{name}.{ending}" for name in FIGURES for ending in FORMATS)]
    if scenario and not holds(folder / "scenario.toml", scenario_from_dict(scenario)):
        ours.append("scenario.toml")
    return [name for name in ours if os.path.lexists(folder / name)]


def check_unused(folder: Path, scenario: dict[str, Any] | None) -> None:
    if taken := _taken(folder, scenario):
        raise InputError(
            f"{folder}: holds {taken[0]}, which is not from this run. Choose another folder, or "
            "add --overwrite."
        )


def claim(out: Path | None, request: dict[str, Any], overwrite: bool) -> Path:
    """The folder for a validation, checked before the work begins.

    Without `out`, it is the first default folder that holds nothing or this very run.
    """
    if out is None:
        numbered = (Path(f"{DEFAULT_FOLDER}-{n}") for n in itertools.count(2))
        folders = itertools.chain([Path(DEFAULT_FOLDER)], numbered)
        out = next(
            f
            for f in folders
            if not f.is_file()
            and (overwrite or not _taken(f, request["scenario"]) or _holds(f, request))
        )
    elif not (overwrite or _holds(out, request)):
        check_unused(out, request["scenario"])
    existing = next(folder for folder in [out, *out.absolute().parents] if os.path.lexists(folder))
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, where a folder is needed. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: cannot be written. Choose another folder with --out.")
    return out


def save_report(
    validation: Validation,
    folder: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    jobs: int | None = None,
) -> Path:
    """Write a validation's results, tables, figures and page, and return the page's path."""
    request = {"scenario": validation.scenario, "settings": validation.settings.to_dict()}
    folder = claim(Path(folder), request, overwrite)
    # The results come first: with them, everything else can be drawn again.
    write_file(folder / RESULTS, validation.model_dump_json() + "\n")
    _save_scenario(folder, validation.scenario)
    return draw_validation(validation, folder, jobs)


def draw_validation(validation: Validation, folder: Path, jobs: int | None = None) -> Path:
    from lotsim.experiments.reports.figures.validation import validation_pictures

    write_file(folder / "comparison.csv", _csv(comparison_rows(validation)))
    write_file(folder / "checks.csv", _csv(check_rows(validation)))
    write_file(folder / "table.tex", latex(main_table(validation)))
    pictures = _save_pictures(folder, validation_pictures(validation, jobs))
    write_file(folder / "report.html", pages.validation_page(validation, pictures))
    return folder / "report.html"


def save_study(folder: Path, store: "Store") -> Study:
    """Write the points, figures and page of a study, finished or not."""
    from lotsim.experiments.reports.figures.studies import study_pictures
    from lotsim.experiments.studies.summary import summarise, write_points

    write_points(folder, store)
    study, points = summarise(folder, store)
    if study.inputs["scenario"]:
        _save_scenario(folder, study.inputs["scenario"])
    pictures = _save_pictures(folder, study_pictures(study, points))
    write_file(folder / "report.html", pages.study_page(study, points, pictures))
    return study


def _save_scenario(folder: Path, data: dict[str, Any]) -> None:
    """Keep the scenario beside the report. A file that says the same may be the user's own."""
    path, scenario = folder / "scenario.toml", scenario_from_dict(data)
    if not holds(path, scenario):
        save_scenario(scenario, path)


def _save_pictures(folder: Path, pictures: list["Picture"]) -> list["Picture"]:
    """Write the figures, and remove those of an earlier run that this one does not have."""
    for picture in pictures:
        for extension, content in picture.files.items():
            write_file(folder / "figures" / f"{picture.name}.{extension}", content)
    for name in set(FIGURES) - {picture.name for picture in pictures}:
        for extension in FORMATS:
            (folder / "figures" / f"{name}.{extension}").unlink(missing_ok=True)
    return pictures


def _csv(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(rows[0])] if rows else [])
    writer.writerows([csv_cell(value) for value in row.values()] for row in rows)
    return text.getvalue()


def load_results(folder: str | os.PathLike[str]) -> Validation:
    """Read a stored validation, from its folder or from its results.json."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / RESULTS
    try:
        stored = json.loads(path.read_bytes())
        check_format(path, stored.get("format_version") if isinstance(stored, dict) else None)
        validation = Validation.model_validate(stored)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: is damaged at {place}: {first['msg']}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: is not JSON: {error}.") from None
    scenario_from_dict(validation.scenario, str(path))
    return validation
