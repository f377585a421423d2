"""Reading and writing the TOML form."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import tomli_w

from lotsim.plant import DECISIONS
from lotsim.scenarios.build import has_workload_shares
from lotsim.scenarios.dicts import scenario_from_dict, scenario_to_dict
from lotsim.scenarios.faults import refusal, shown
from lotsim.scenarios.fields import Field, fields_at
from lotsim.scenarios.scenario import Scenario
from lotsim.scenarios.text import decode, plain_number

_SYNTAX_HINT = 'Write text in straight "quotes", and numbers as 7500 or 0.2, with no unit.'
_WIDTH = 100


def read_toml(content: bytes, source: str) -> Scenario:
    """The scenario in a TOML file."""
    text, mentions = decode(content, source)
    try:
        data = tomllib.loads(_unpasted(text))
    except (ValueError, RecursionError) as error:
        raise refusal(source, [" ".join([_syntax_message(text, error), *mentions])]) from None
    scenario = scenario_from_dict(data, source)
    return replace(scenario, warnings=(*mentions, *scenario.warnings))


def write_toml(scenario: Scenario) -> str:
    """A file to edit by hand: a row to a line, each key explained, and defaults left out."""
    data = scenario_to_dict(scenario)
    if has_workload_shares(scenario.plant):
        for product in data["products"]:
            del product["share"]
    blocks = [
        ["# A lotsim scenario. Time is in years and money in dollars."],
        [*_guide(fields_at("plant")), *_entry(data, fields_at("plant"))],
        _bounds(data["bounds"]),
        ["# The stages, in the order of the line.", *_guide(fields_at("stage"))],
        *(["[[stages]]", *_entry(stage, fields_at("stage"))] for stage in data["stages"]),
        [
            "# The products. A list has one value per stage; one number stands for all stages.",
            *_guide(fields_at("product", "cell")),
        ],
        *(["[[products]]", *_entry(p, fields_at("product", "cell"))] for p in data["products"]),
        [
            "# The policies; the first is the baseline. Rows are products and columns are stages.",
            *_guide(fields_at("policy")),
        ],
        *(
            [f"[policies.{_key(name)}]", *_entry(policy, fields_at("policy"))]
            for name, policy in data["policies"].items()
        ),
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _unpasted(text: str) -> str:
    """Drop what copying from a web page brings along: no-break spaces and a code fence."""
    return re.sub(r"(?m)^```\w* *$", "", text.replace("\xa0", " "))


def _syntax_message(text: str, error: Exception) -> str:
    if not isinstance(error, tomllib.TOMLDecodeError):
        return "not valid TOML: a number is far too long or lists are nested too deep. Correct it."
    found = re.search(r"at line (\d+)", str(error))
    number = int(found[1]) if found else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    repeated = re.search("overwrite|twice|[Dd]uplicate", str(error))
    hint = "Give each key and each section only once." if repeated else _SYNTAX_HINT
    return f"line {number}: {shown(line)} is not valid TOML: {error}. {hint}"


def _guide(fields: list[Field]) -> Iterator[str]:
    for field in fields:
        default = "" if field.required else f"; default {field.default}"
        yield f"# {field.name:<18} {field.meaning} ({field.unit}{default})"


def _entry(entry: dict[str, Any], fields: list[Field]) -> Iterator[str]:
    if "name" in entry:
        yield _line("name", entry["name"])
    for field in fields:
        if field.name in entry and _collapsed(entry[field.name]) not in (field.default, "inf"):
            yield _line(field.name, entry[field.name])


def _bounds(bounds: dict[str, Any]) -> list[str]:
    return [
        "# What a search may choose, as [low, high]. Left out: a tenth to ten times the baseline.",
        "[bounds]",
        *(
            _line(key, [_collapsed(end) for end in bounds[key]])
            if key in bounds
            else f"# {key} = [1, 1000]"
            for key in DECISIONS
        ),
    ]


def _collapsed(value: Any) -> Any:
    """A single value in place of a row or matrix that holds no other."""
    if not isinstance(value, list):
        return value
    items = [_collapsed(item) for item in value]
    uniform = not isinstance(items[0], list) and items.count(items[0]) == len(items)
    return items[0] if uniform else value


def _line(key: str, value: Any) -> str:
    return f"{key} = {_literal(value, room=_WIDTH - len(key) - 3)}"


def _literal(value: Any, room: int = _WIDTH, indent: str = "") -> str:
    if isinstance(value, str):
        return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
    if not isinstance(value, list):
        return plain_number(value)
    inner = indent + "    "
    items = ["inf" if item == "inf" else _literal(item, indent=inner) for item in value]
    one_line = f"[{', '.join(items)}]"
    if len(one_line) <= room or not any(isinstance(item, list) for item in value):
        return one_line
    return "[\n" + "".join(f"{inner}{item},\n" for item in items) + f"{indent}]"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _literal(name)
