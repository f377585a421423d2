"""The reports as single HTML pages that need no network."""

import base64
from typing import TYPE_CHECKING, Any

import jinja2

from lotsim.experiments.results.numbers import dollars
from lotsim.experiments.results.study import Study
from lotsim.experiments.results.validation import Validation
from lotsim.experiments.worlds import ASSUMPTIONS
from lotsim.reports import study_text, tables, validation_tables
from lotsim.reports.findings import all_warnings, findings

if TYPE_CHECKING:
    import pandas as pd

    from lotsim.reports.figures.style import Picture


def _render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lotsim.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["dollars"] = dollars
    environment.filters["percent"] = lambda fraction: f"{100 * fraction:g}%"
    return environment.get_template(template).render(**values)


def validation_page(validation: Validation, pictures: list["Picture"]) -> str:
    names, details = (validation.products, validation.stages), {}
    for name, result in validation.policies.items():
        performance = result.last.performance
        details[name] = [
            tables.policy_table(result.formula.policy, *names),
            validation_tables.checks_table(validation, result),
            *(tables.performance_tables(performance, *names) if performance else []),
        ]
    summaries = [
        validation_tables.main_table,
        validation_tables.savings_table,
        validation_tables.worlds_table,
        validation_tables.stock_table,
    ]
    return _render(
        "validation.html",
        title=validation.scenario["name"],
        result=validation,
        findings=findings(validation),
        warnings=all_warnings(validation),
        pictures=pictures,
        tables=[summary(validation) for summary in summaries],
        details=details,
        runs=validation_tables.runs_table(validation),
        bounds=tables.bounds_text(validation.bounds),
        assumptions=ASSUMPTIONS,
    )


def study_page(study: Study, points: "pd.DataFrame", pictures: list["Picture"]) -> str:
    scenario = study.inputs["scenario"]
    shown = (
        [study_text.points_table(study, points)] if scenario else study_text.spread_tables(study)
    )
    return _render(
        "study.html",
        title=scenario["name"] if scenario else "Random plants",
        result=study,
        findings=study_text.study_findings(study),
        warnings=study.warnings,
        pictures=pictures,
        tables=[*shown, study_text.reasons_table(points)],
    )
