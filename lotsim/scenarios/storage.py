"""Loading and saving scenario files, in the form that the extension names."""

import os
from dataclasses import replace
from importlib import resources
from pathlib import Path

from lotsim.errors import InputError
from lotsim.files import write_file
from lotsim.limits import MAX_FILE_BYTES
from lotsim.scenarios.dicts import scenario_to_dict
from lotsim.scenarios.faults import refusal
from lotsim.scenarios.scenario import Scenario
from lotsim.scenarios.tables.delimited import read_delimited
from lotsim.scenarios.tables.reader import read_table
from lotsim.scenarios.tables.writer import write_delimited
from lotsim.scenarios.toml_file import read_toml, write_toml

_WRITABLE = (".toml", ".csv", ".tsv", ".xlsx")
_READABLE = (*_WRITABLE, ".txt", ".xlsm")


def load_scenario(path: str | os.PathLike[str] | None = None) -> Scenario:
    """Read a TOML, CSV, TSV or xlsx scenario; without a path, the paper's example."""
    if path is None:
        example = resources.files("lotsim.scenarios") / "examples" / "paper.toml"
        return replace(read_toml(example.read_bytes(), example.name), source=None)
    source = os.fspath(path)
    content, extension = _read(source), _extension(source, _READABLE)
    if extension == ".toml":
        return read_toml(content, source)
    if extension in (".xlsx", ".xlsm"):
        from lotsim.scenarios.tables.workbook import read_workbook

        return read_table(read_workbook, content, source)
    return read_table(read_delimited, content, source)


def save_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario atomically. A table keeps only the baseline policy."""
    extension = _extension(os.fspath(path), _WRITABLE)
    if extension == ".toml":
        write_file(Path(path), write_toml(scenario))
    elif extension == ".xlsx":
        from lotsim.scenarios.tables.styled import write_workbook

        write_file(Path(path), write_workbook(scenario))
    else:
        write_file(Path(path), write_delimited(scenario, "," if extension == ".csv" else "\t"))


def check_extension(path: Path) -> None:
    """Refuse a name under which no scenario can be saved."""
    _extension(os.fspath(path), _WRITABLE)


def holds(path: Path, scenario: Scenario) -> bool:
    """Whether a file says just what this scenario does."""
    try:
        return scenario_to_dict(load_scenario(path)) == scenario_to_dict(scenario)
    except InputError:
        return False


def _extension(source: str, known: tuple[str, ...]) -> str:
    extension = Path(source).suffix.lower()
    if extension not in known:
        what = f"{extension} is not a scenario format" if extension else "the name has no extension"
        raise refusal(source, [f"{what}. Save the scenario as .toml, .csv, .tsv or .xlsx."])
    return extension


def _read(source: str) -> bytes:
    try:
        with Path(source).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        cause = "there is no such file. Check the path, or write a starter with `lotsim init`."
        raise refusal(source, [cause]) from None
    except IsADirectoryError:
        raise refusal(source, ["this is a folder. Name a scenario file in it."]) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise refusal(source, [f"cannot be read: {reason}. Check the path and access."]) from None
    if len(content) > MAX_FILE_BYTES:
        cause = f"the file is above the limit of {MAX_FILE_BYTES:,} bytes. Keep only the plant."
        raise refusal(source, [cause])
    return content
