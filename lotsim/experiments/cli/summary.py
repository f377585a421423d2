"""A validation on one screen of 80 columns."""

from collections.abc import Iterator
from itertools import islice

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from lotsim.analytic.costs import TERMS
from lotsim.experiments.cli import console
from lotsim.experiments.reports.findings import all_warnings, findings
from lotsim.experiments.reports.numbers import ABSENT, LABELS, fixed, percent, places, with_error
from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.validation import PolicyResult, Validation

POLICIES_ACROSS = 4
LABEL_WIDTH, HALF = 16, 8  # a policy has two halves: formula and simulated
MOST_WARNINGS = 3
ROW_LABELS = LABELS | {"setup_investment": "Set-up invest.", "drift_investment": "Drift invest."}
MARKS = {"holds": " ", "fails": "*", "undecided": "?"}


def show_warnings(validation: Validation, already: tuple[str, ...]) -> None:
    warnings = [warning for warning in all_warnings(validation) if warning not in already]
    console.warn(warnings[:MOST_WARNINGS])
    if len(warnings) > MOST_WARNINGS:
        console.warn([f"The report lists {len(warnings) - MOST_WARNINGS} more."])


def show_summary(validation: Validation) -> None:
    results = validation.policies
    totals = [r.last.total.mean for r in results.values() if r.last.total]
    totals += [
        f.costs["total"] for r in results.values() for f in (r.formula, r.refined) if f.costs
    ]
    largest, power = max(totals, default=0), 0
    while largest / 1000**power >= 99_999:
        power += 1
    unit = ["$", "$ thousand", "$ million"][power] if power < 3 else f"$1e{3 * power}"
    decimals = min(places(largest / 1000**power, 4), 4)

    names = iter(results)
    while group := list(islice(names, POLICIES_ACROSS)):
        columns = [_column(name, results[name], 1000**power, decimals) for name in group]
        labels = [validation.world, f"{unit}/year", *ROW_LABELS.values()]
        labels += ["Error, ± 95%", *["Refined formula"] * (labels[0] == "factory")]
        for label, *cells in zip(labels, *columns, strict=False):
            line = Text(
                label.ljust(LABEL_WIDTH) + "".join(cells), "bold" * (label in ("Total", labels[0]))
            )
            line.rstrip()
            console.out.print(line, soft_wrap=True)
    console.out.print(f"* off by more than {validation.tolerance}   ? undecided", style="dim")
    console.show_findings(findings(validation))


def _column(name: str, result: PolicyResult, unit: float, decimals: int) -> Iterator[str]:
    """One policy's cells, from the top."""

    def cell(formula: str, simulated: str, mark: str = " ") -> str:
        return formula.rjust(HALF) + simulated.rjust(HALF - 1) + mark

    def money(costs: dict[str, float] | None, term: str) -> str:
        return fixed(costs[term] / unit, decimals) if costs else ABSENT

    seen, room = result.last, 2 * HALF - 1
    name = name if cell_len(name) <= room else set_cell_size(name, room - 1) + "…"
    yield " " * (room - cell_len(name)) + name + " "
    yield cell("formula", "sim.")
    means = {term: cost.mean for term, cost in (seen.costs or {}).items()}
    for term in TERMS:
        mark = MARKS[seen.verdicts[term]] if seen.errors else " "
        yield cell(money(result.formula.costs, term), money(means, term), mark)
    if seen.total:
        error = percent(seen.errors["total"].percent_of_term) if seen.errors else "undef."
        width = with_error(Interval(mean=0, half_width=seen.total.half_width / unit), decimals)
        yield cell(error, "±" + width.partition("± ")[2])
    else:
        yield "overloaded ".rjust(2 * HALF)
    refined = seen.refined_errors and percent(seen.refined_errors["total"].percent_of_term)
    yield cell(money(result.refined.costs, "total"), refined or "")
