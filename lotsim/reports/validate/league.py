"""The formulas of a validation: which can be trusted, and what each one's optimum costs."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from lotsim.experiments.scoring import gives_only_reorder_points
from lotsim.reports.elements import NO_TABLE, Table, sentences
from lotsim.reports.recommend.text import OBJECTIVES
from lotsim.reports.shared.units import DisplayUnit, plain_unit, time_unit
from lotsim.reports.validate.outline import outline_of
from lotsim.results.base import Interval, Verdict
from lotsim.results.numbers import ABSENT, LABELS, dollars_with_error, percent
from lotsim.results.validation import Decision, PolicyResult, Score, Validation
from lotsim.wording import listed, quoted

MARKS = {"holds": " ", "fails": "*", "undecided": "?"}


def marks_note(validation: Validation) -> str:
    return f"* off by more than {validation.tolerance}   ? undecided"


def _figures(validation: Validation, result: PolicyResult) -> list[str]:
    """Return the figures that are scored: lead time, waits, and a cost if the plant has costs."""
    cost = "whole_cost" if result.last.whole_cost else "total"
    return ["lead_time", "waits", cost] if validation.layout.has_costs else ["lead_time", "waits"]


def _units(validation: Validation, result: PolicyResult, digits: int) -> dict[str, DisplayUnit]:
    """Return the unit of each figure that is scored."""
    seen = result.last
    time = time_unit(validation.layout, [seen.mean_lead_time], digits)
    units = [time, time, plain_unit([seen.whole_cost or seen.total], 5, "$/year")]
    further = {
        "order_lead_time": time,
        "defect_cost": plain_unit([seen.figure("defect_cost")], 4, "$/year"),
    }
    scores, found = (
        result.models.values(),
        dict(zip(_figures(validation, result), units, strict=False)),
    )
    if any(score.figure("total") is not None and score.whole_cost is None for score in scores):
        found["total"] = units[-1]
    return found | {
        figure: unit
        for figure, unit in further.items()
        if any(figure in score.errors for score in scores)
    }


def _error_size(score: Score) -> float:
    return math.inf if (error := score.errors["lead_time"]) is None else abs(error)


def _ranked(result: PolicyResult) -> dict[str, Score]:
    """Return the formulas in order of their error in the mean lead time, smallest first."""
    return dict(sorted(result.models.items(), key=lambda item: _error_size(item[1])))


def _is_scored(result: PolicyResult) -> bool:
    return bool(result.models and result.last.costs and result.last.settled)


def league_table(validation: Validation, name: str) -> Table:
    """Return each formula's figures, errors and verdicts under one policy."""
    result = validation.policies[name]
    units = _units(validation, result, 4)
    header, simulated = ["Formula"], ["simulated"]
    for figure, unit in units.items():
        header += [f"{LABELS[figure]} ({unit.name})", "Error", "Verdict"]
        simulated += [unit.cell(result.last.figure(figure)), "", ""]
    rows = [simulated]
    for model, score in _ranked(result).items():
        cells = []
        for figure, unit in units.items():
            value, judged = (
                score.figure(figure),
                [percent(score.errors.get(figure)), score.verdicts.get(figure, "")],
            )
            cells += [unit.cell(value), *(["", ""] if value is None else judged)]
        rows.append([model, *(cells if score.status == "ok" else _undefined(len(cells)))])
    note = (
        "Lead time and waits are means over all units demanded. Waits are the time spent queueing "
        "for machines along the route. A figure holds if it is shown to be within "
        f"{validation.tolerance} of the simulation."
    )
    title = f"The formulas under '{name}'{validation.where}"
    return Table(title, header, rows if _is_scored(result) else [], note=note)


def _undefined(columns: int) -> list[str]:
    return ["undefined", *[""] * (columns - 1)]


def errors_table(validation: Validation) -> Table:
    """Return each formula's errors under the main policy, and count where its lead time fails."""
    if validation.focus is None or not _is_scored(result := validation.policies[validation.focus]):
        return NO_TABLE
    units = _units(validation, result, 3)
    header = ["Formula", *(f"{LABELS[figure]} \n({u.short_name}) " for figure, u in units.items())]
    simulated = [unit.cell(result.last.figure(figure)) + " " for figure, unit in units.items()]
    policies = list(filter(_is_scored, outline_of(validation).policies(validation).values()))
    has_products = sum(validation.layout.is_made) > 1
    counted = ["Products\nfailed"] * has_products + ["Policies\nfailed"] * (len(policies) > 1)
    rows = [["simulated", *simulated, *[""] * len(counted)]]
    for model, score in _ranked(result).items():
        cells = [_marked_error(score, figure) for figure in units]
        if has_products:
            cells.append(_failures(zip(score.product_errors, score.product_verdicts, strict=True)))
        if len(policies) > 1:
            scores = [policy.models[model] for policy in policies]
            cells.append(
                _failures((s.errors["lead_time"], s.verdicts["lead_time"]) for s in scores)
            )
        rows.append([model, *(cells if score.status == "ok" else _undefined(len(cells)))])
    note = marks_note(validation)
    note += "   Days are calendar days." if validation.layout.days_per_year else ""
    if counted:
        note += (
            f'\n"Failed" counts those whose lead time is off by more than {validation.tolerance}.'
        )
    return Table("Errors of the formulas", [*header, *counted], rows, note=note)


def _marked_error(score: Score, figure: str) -> str:
    mark = " " if score.figure(figure) is None else MARKS[score.verdicts[figure]]
    return percent(score.errors.get(figure)) + mark


def _failures(judged: Iterable[tuple[float | None, Verdict]]) -> str:
    """Count the failures among pairs of error and verdict, as in '1 of 4'."""
    verdicts = [verdict for error, verdict in judged if error is not None]
    return f"{verdicts.count('fails'):,} of {len(verdicts):,}" if verdicts else ABSENT


def trusted(validation: Validation) -> str:
    """Name the formulas that hold on lead time and cost, and those of them that fail on waits."""
    name = validation.focus
    if name is None:
        return ""
    if all(map(gives_only_reorder_points, (result := validation.policies[name]).models.values())):
        return ""
    if result.last.overload or not result.last.settled:
        state = "is overloaded" if result.last.overload else "did not settle"
        policies = quoted(*validation.policies)
        return f"None can be judged: the shop {state} under {policies}{validation.where}."
    under = f"under '{name}'{validation.where}"
    figures = [figure for figure in _figures(validation, result) if figure != "waits"]
    within = f"within {validation.tolerance} on {listed([LABELS[f].lower() for f in figures])}"
    scores = _ranked(result)
    defined = [model for model, score in scores.items() if _error_size(score) < math.inf]

    def verdicts(model: str) -> set[str]:
        possible = (*figures, "total", "order_lead_time", "defect_cost")
        given = [f for f in possible if scores[model].figure(f) is not None]
        return {scores[model].verdicts[f] for f in [f for f in given if f in figures] or given}

    if named := [model for model in scores if verdicts(model) == {"holds"}]:
        if any(scores[model].figure(f) is None for model in named for f in figures):
            within = f"within {validation.tolerance} on the figures given"
        said = f"{_all(named)} {'are' if named[1:] else 'is'} {within} {under}."
    elif named := [model for model in defined if "fails" not in verdicts(model)]:
        said = f"Undecided. {_all(named)} may or may not be {within} {under}."
    elif defined:
        said = f"None is {within} {under}. The closest on lead time is {defined[0]}."
    elif failed := [model for model in scores if "fails" in verdicts(model)]:
        said = f"None. The prediction of {_all(failed)} is more than {validation.tolerance} off."
    else:
        said = f"None. No formula gives a lead time {under}."
    wrong = [model for model in named if scores[model].verdicts["waits"] == "fails"]
    verb = "fail" if wrong[1:] else "fails"
    on_waits = f"But {_all(wrong)} {verb} on waits." if wrong else ""
    return sentences(said, on_waits, "" if named else _awaiting_components(validation, result))


def _awaiting_components(validation: Validation, result: PolicyResult) -> str:
    """State the share of the lead time that is a wait for components, if it can fail a formula."""
    seen, demand = result.last, validation.layout.demand
    waits = seen.performance and seen.performance.lead_time_parts.get("awaiting_components")
    if not (waits and seen.mean_lead_time):
        return ""
    part = np.average([wait or 0 for wait in waits], weights=demand) / seen.mean_lead_time.mean
    said = f"Of the simulated lead time, {part:.0%} is the wait for components."
    return said if part > validation.settings.tolerance else ""


def _all(names: Sequence[str]) -> str:
    return listed(names, len(names))


def _regret(validation: Validation, decision: Decision, regret: Interval) -> str:
    if validation.recommendation and validation.recommendation.objective == "lead-time":
        return time_unit(validation.layout, [decision.simulated]).text(regret)
    sign = "-" if regret.mean < 0 else ""
    return f"{sign}{dollars_with_error(regret)} a year"


def _outcome(validation: Validation, decision: Decision) -> str:
    """Say what happens in the simulation under the policy that a formula chooses."""
    if decision.status != "steady":
        return {
            "undefined": "finds no policy",
            "overloaded": "overloads the shop",
            "unsettled": "takes the shop to its capacity",
        }[decision.status]
    if not decision.meets_limits:
        return "breaks a max_lead_time"
    if not decision.within_max_load:
        return "loads a stage beyond max_load"
    if not decision.regret:
        return ""
    if not decision.regret.sign:
        return "does as well, within the sampling error"
    amount = _regret(validation, decision, decision.regret)
    return f"adds {amount} ({percent(decision.regret_percent)})"


def regrets(validation: Validation) -> tuple[str, Table]:
    """Compare the optimum of each named formula with the recommendation."""
    outcomes = [(model, _outcome(validation, d)) for model, d in validation.decisions.items()]
    rows = [(model, outcome) for model, outcome in outcomes if outcome]
    if not (rows and (advice := validation.recommendation)):
        return "", NO_TABLE
    start = f"Compared with the advised lots in {OBJECTIVES[advice.objective]},"
    said, table = f"{start} {' '.join(rows[0])}.", NO_TABLE
    if rows[1:]:
        said = f"{start} the lots of each formula do as follows."
        table = Table("", ["Formula", "Outcome"], rows, labels=2)
    is_late = any(not decision.meets_limits for decision in validation.decisions.values())
    if is_late and advice.performance and any(advice.performance.service_level):
        said += " A formula predicts only mean lead times, so it cannot keep to a service_level."
    return said, table


def decisions_table(validation: Validation) -> Table:
    decisions, advice = validation.decisions, validation.recommendation
    figures = [decision.simulated for decision in decisions.values()]
    timed = advice is not None and advice.objective == "lead-time"
    unit = time_unit(validation.layout, figures) if timed else plain_unit(figures, 5, "$/year")
    rows = [
        [
            model,
            unit.cell(d.promised),
            unit.cell(d.simulated) if d.status == "steady" else d.status,
            unit.cell(d.regret),
            percent(d.regret_percent),
        ]
        for model, d in decisions.items()
    ]
    return Table(
        f"Optimising with each formula ({unit.name})",
        ["Formula", "Predicted", "Simulated", "Regret", "Share"],
        rows,
        note="The search is global for refined, and otherwise a pattern search from the baseline. "
        "Regret is what a formula's optimum adds to "
        f"{OBJECTIVES[advice.objective] if advice else ''}, compared with the recommendation.",
    )
