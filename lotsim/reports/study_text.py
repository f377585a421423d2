"""The sentences and tables of a study."""

import pandas as pd

from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.numbers import ABSENT, fixed, listed, percent, with_error
from lotsim.experiments.results.study import Region, Statistic, Study
from lotsim.experiments.studies.points import DRIVERS
from lotsim.reports.findings import Finding
from lotsim.reports.tables import Table, money_places

FORMULAS = {"paper": "the paper's formula", "refined": "the refined formula"}
POLICIES = {"baseline": "the baseline", "optimum": "the paper's optimum"}
DRIVER_LABELS = dict(
    zip(DRIVERS, ["machine load", "operator load", "α/β", "batch mismatch"], strict=True)
)
MOST_ROWS = 200


def _interval(figure: Statistic, decimals: int = 1, unit: str = "%") -> str:
    value, low, high = (fixed(x, decimals) for x in (figure.value, figure.low, figure.high))
    return f"{value}{unit} ({low} to {high})"


def study_findings(study: Study) -> list[Finding]:
    tolerance = f"{study.inputs['settings']['tolerance'] * 100:g}%"
    found = [Finding("What was run?", _counts(study))]
    policy = POLICIES["optimum" if study.inputs["vary"] else "baseline"]
    for model, counts in study.verdicts.items():
        tally = _tally(counts, {"holds": "holds", "fails": "fails", "undecided": "is undecided"})
        answer = f"At {policy}, its total {tally}." if counts else "No point could be compared."
        found.append(Finding(f"Is {FORMULAS[model]} within {tolerance}?", answer))
    if study.rankings:
        tally = _tally(
            study.rankings, {name: name for name in ("confirmed", "reversed", "undecided")}
        )
        answer = f"Its ranking against the baseline is {tally}."
        if study.reversed:
            answer += f" Of those decided, {_interval(study.reversed)} are reversed."
        found.append(Finding("Does the paper's optimum pay?", answer))
    for region in study.regions:
        found.append(
            Finding(f"Where is {FORMULAS[region.model]} safe?", _region(region, tolerance))
        )
    return found


def _tally(counts: dict[str, int], words: dict[str, str]) -> str:
    """Such as 'holds at 3 and fails at 1 of 4 points'."""
    parts = [f"{word} at {counts[key]:,}" for key, word in words.items() if key in counts]
    return f"{listed(parts)} of {sum(counts.values()):,} points" if parts else ""


def _counts(study: Study) -> str:
    meanings = {
        "ok": "compared",
        "undefined": "where the paper's formula is undefined",
        "overloaded": "overloaded",
        "invalid": "invalid",
    }
    parts = [f"{study.statuses[s]:,} {text}" for s, text in meanings.items() if s in study.statuses]
    what = "grid points" if study.inputs["random"] is None else "random plants"
    return f"{study.finished:,} {what}: {listed(parts or ['none finished'], 4)}."


def _region(region: Region, tolerance: str) -> str:
    if region.limits is None or region.within_tolerance is None:
        return f"No region of the four drivers was found in which it stays within {tolerance}."
    limits = [f"{DRIVER_LABELS[name]} up to {most:g}" for name, most in region.limits.items()]
    where = f"With {listed(limits, 4)}" if limits else "Over the whole design"
    share = f", {region.inside:.0f}% of the cases" if limits else ""
    return (
        f"{where}{share}. On the plants held back as a test, it is within {tolerance} there "
        f"in {_interval(region.within_tolerance)}."
    )


def spread_tables(study: Study) -> list[Table]:
    """For random plants: the size of the errors, and their drivers."""
    if not study.spreads:
        return []
    errors, drivers = [], []
    for spread in study.spreads:
        names = [spread.model, spread.policy]
        figures = [*spread.quantiles.values(), spread.within_tolerance]
        errors.append([*names, f"{spread.plants:,}", *map(_interval, figures)])
        found = [spread.drivers.get(name) for name in DRIVERS]
        drivers.append(names + [_interval(x, 2, "") if x else ABSENT for x in found])
    quantiles = [name.capitalize() for name in study.spreads[0].quantiles]
    return [
        Table(
            "Size of the error in the total",
            ["Formula", "Policy", "Plants", *quantiles, "Within tolerance"],
            errors,
            labels=2,
            note="With 95% intervals, by bootstrap for quantiles and Wilson's for shares. "
            "Quantiles cover steady lines; a cost for any other counts as out of tolerance.",
        ),
        Table(
            "Which drivers matter",
            ["Formula", "Policy", *DRIVER_LABELS.values()],
            drivers,
            labels=2,
            note="Rank correlation with the size of the error, with 95% bootstrap intervals.",
        ),
    ]


def points_table(study: Study, points: pd.DataFrame) -> Table:
    """For a grid: its points, or the first of them."""
    factors, saves = list(study.inputs["grid"]), study.inputs["vary"] is not None
    shown = points.head(MOST_ROWS)
    decimals = money_places(*shown["total_simulated"].dropna())
    rows = []
    for point in shown.astype(object).where(shown.notna(), None).to_dict("records"):

        def simulated(mean: float | None, width: float) -> str:
            return with_error(
                None if mean is None else Interval(mean=mean, half_width=width), decimals
            )

        row = [x if isinstance(x := point[name], str) else f"{x:g}" for name in factors]
        row += [point["status"], fixed(point["total_paper"], decimals)]
        row += [simulated(point["total_simulated"], point["total_half_width"])]
        row += [percent(point["total_paper_error"]), percent(point["total_refined_error"])]
        if saves:
            real = simulated(point["real_saving"], point["real_saving_half_width"])
            row += [fixed(point["promised_saving"], decimals), real]
        rows.append(row)
    header = [*factors, "Status", "Formula", "Simulated", "Error", "Refined error"]
    more = (
        f" These are the first {MOST_ROWS}; points.csv has all." if len(points) > MOST_ROWS else ""
    )
    return Table(
        "Points",
        header + ["Promised saving", "Real saving"] * saves,
        rows,
        labels=len(factors) + 1,
        note=f"Totals and savings in dollars a year, with 95% intervals.{more}",
    )


def reasons_table(points: pd.DataFrame) -> Table:
    """Why points could not be compared."""
    failed = points[points["status"] != "ok"].head(MOST_ROWS)
    rows = [[str(x) for x in row] for row in failed[["point", "status", "reason"]].to_numpy()]
    return Table("Points that could not be compared", ["Point", "Status", "Reason"], rows, labels=3)
