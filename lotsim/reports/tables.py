"""Tables of text, which the terminal, the HTML page, LaTeX and Markdown each lay out their way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsim.analytic.costs import TERMS
from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.formula import Evaluation
from lotsim.experiments.results.numbers import (
    ABSENT,
    LABELS,
    dollars,
    dollars_with_error,
    fixed,
    number,
    percent,
    places,
    with_error,
)
from lotsim.experiments.results.reproduction import Reproduction
from lotsim.experiments.results.simulation import Performance, Recommendation, Simulation
from lotsim.plant import DECISIONS, Policy

DECISION_LABELS = dict(
    zip(DECISIONS, ["Batch size", "Set-up investment", "Drift investment"], strict=True)
)


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are text, and the rest figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    note: str = ""


def money_places(*totals: float) -> int:
    """The decimal places for a table of costs: five digits of its largest total."""
    return places(max(totals, default=0), 5)


def policy_table(
    policy: Policy, products: Sequence[str], stages: Sequence[str], title: str = "Policy"
) -> Table:
    """A row per product and stage, or per product where it is the same at every stage."""
    shown = [name for name in DECISIONS if getattr(policy, name).any()]
    values = np.stack([getattr(policy, name) for name in shown], axis=-1)
    rows = []
    for product, cells in zip(products, values, strict=True):
        same = len(stages) > 1 and bool(np.all(cells == cells[0]))
        for stage, (size, *investments) in zip(["all"] if same else stages, cells, strict=False):
            rows.append([product, stage, fixed(size), *(number(x, 4) for x in investments)])
    units = {"batch_size": "units"}
    header = [f"{DECISION_LABELS[name]} ({units.get(name, '$/year')})" for name in shown]
    return Table(title, ["Product", "Stage", *header], rows, labels=2)


def bounds_text(bounds: Mapping[str, Any]) -> str:
    """The search bounds in a sentence, by their extremes where they differ between cells."""
    phrases = []
    for name, (low, high) in bounds.items():
        if np.max(high) > 0:
            varies = " (varying by product or stage)" if np.ptp(low) or np.ptp(high) else ""
            phrases.append(f"{name} {np.min(low):,.6g} to {np.max(high):,.6g}{varies}")
    return f"Bounds: {'; '.join(phrases)}."


def formula_table(evaluation: Evaluation) -> Table:
    costs = evaluation.costs or {}
    decimals = max(money_places(*costs.values()), 2)
    rows = [[LABELS[term], fixed(cost, decimals)] for term, cost in costs.items()]
    return Table(f"Costs by the {evaluation.model} formula", ["Term", "$/year"], rows)


def simulation_table(simulation: Simulation) -> Table:
    costs, split = simulation.costs or {}, simulation.buffer_split or {}
    decimals = money_places(*(cost.mean for cost in costs.values()))
    lines: list[tuple[str, Interval]] = []
    for term in TERMS:
        lines.append((LABELS[term], costs[term]))
        if term == "buffer_inventory":
            lines += [(f"  of which {part}", cost) for part, cost in split.items() if cost.mean]
    if simulation.outside_model:
        lines.append(("Stock outside the model", simulation.outside_model))
    rows = [[label, *with_error(cost, decimals).split(" ± ")] for label, cost in lines]
    header = ["Term", "$/year", "± 95%"]
    return Table(
        f"Simulated costs in the world {simulation.world}", header, rows, note=effort(simulation)
    )


def effort(simulation: Simulation) -> str:
    """How a simulation was run."""
    parts = f", each in {simulation.parts} parts," if simulation.parts > 1 else ""
    return (
        f"{simulation.replications} replications of {simulation.years:,g} years{parts} after a "
        f"warm-up of {simulation.warmup:,g}; seed {simulation.seed}."
    )


def performance_tables(
    performance: Performance, products: Sequence[str], stages: Sequence[str]
) -> list[Table]:
    by_product = zip(products, performance.throughput, performance.lead_time, strict=True)
    by_stage = zip(
        stages, performance.machine_utilisation, performance.operator_utilisation, strict=True
    )
    return [
        Table(
            "Products",
            ["Product", "Throughput (units/year)", "Lead time (years)"],
            [[name, with_error(flow), with_error(lead)] for name, flow, lead in by_product],
        ),
        Table(
            "Stages",
            ["Stage", "Machines busy", "Operators busy"],
            [
                [name, *(percent(100 * x.mean, signed=False) for x in busy)]
                for name, *busy in by_stage
            ],
        ),
    ]


def advice(result: Recommendation) -> list[str]:
    """What a recommendation saves, what following the paper would cost, and how it was chosen."""
    if result.is_baseline:
        lines = [f"This is the baseline, {result.baseline}: no candidate was shown to be cheaper."]
    elif result.saving and result.saving.sign > 0:
        lines = [f"It saves {dollars_with_error(result.saving)} a year against {result.baseline}."]
    else:
        lines = [f"The baseline, {result.baseline}, is not shown to keep up with demand."]
    if result.regret:
        comparison = "more" if result.regret.mean >= 0 else "less"
        regret = dollars_with_error(result.regret)
        lines.append(f"Following the paper would cost {regret} a year {comparison}.")
    elif result.paper_policy:
        lines.append("Following the paper would overload the line.")
    if (selection := result.selection) and selection.candidates > 1:
        lines.append(
            f"Chosen from {selection.candidates} candidates by Kim and Nelson's procedure, with "
            f"{selection.confidence:.0%} confidence and an indifference zone of "
            f"{dollars(selection.indifference)} a year; priced on fresh random numbers."
        )
    return lines


def reproduction_table(reproduction: Reproduction) -> Table:
    rows = []
    for row in reproduction.rows:
        versions = [
            ("published", row.published),
            ("recomputed", row.recomputed.costs),
            ("optimised", row.reoptimised.costs),
        ]
        for label, costs in versions:
            figures = [f"{costs[term]:.1f}" if costs else ABSENT for term in TERMS]
            rows.append([row.name * (label == "published"), label, *figures])
    return Table(
        "The paper's Tables 2 to 4",
        ["Row", "", "Set-up", "Drift", "Buffer", "U", "V", "Control", "Total"],
        rows,
        labels=2,
        note="Dollars a year. Recomputed rows use the printed policies. The uniform row is "
        "optimised over uniform batch sizes, which the paper did not do.",
    )
