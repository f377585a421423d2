"""Which folders a run may write to, so that it never replaces what is not its own."""

import itertools
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotsim.errors import InputError
from lotsim.files import RESULTS, STORE, numbered
from lotsim.scenarios import scenario_from_dict
from lotsim.scenarios.storage import holds

if TYPE_CHECKING:
    pass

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

    def is_free(folder: Path) -> bool:
        return overwrite or not _taken(folder, request["scenario"]) or _holds(folder, request)

    if out is None:
        folders = (Path(numbered(DEFAULT_FOLDER, n)) for n in itertools.count(1))
        out = next(folder for folder in folders if not folder.is_file() and is_free(folder))
    elif not is_free(out):
        check_unused(out, request["scenario"])
    existing = next(folder for folder in [out, *out.absolute().parents] if os.path.lexists(folder))
    if not existing.is_dir():
        raise InputError(f"{existing}: is a file, where a folder is needed. Choose another --out.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: cannot be written. Choose another folder with --out.")
    return out
