"""How a shop runs, in an engineer's terms: lead time, WIP and loads."""

from lotsim.experiments.results.formula import Evaluation
from lotsim.experiments.results.numbers import ABSENT, fixed, percent
from lotsim.experiments.results.simulation import Layout, Simulation
from lotsim.reports.tables import Table
from lotsim.reports.units import foremost, plain_unit, time_unit

MOST_ROWS = 25
CAUSES = {
    "queueing": "Queue",
    "forming": "Batch filling",
    "setting_up": "Set-up",
    "running": "Running",
    "in_repair": "Repair",
    "awaiting_operator": "Awaiting operator",
    "blocked": "Blocked",
    "moving": "Moving",
}


def share(fraction: float) -> str:
    return percent(100 * fraction, signed=False)


def shown_products(layout: Layout, most: int = MOST_ROWS) -> list[int]:
    return foremost(layout.demand, most)


def cut_note(shown: list[int], count: int, what: str) -> str:
    """Says that a long table has only its foremost rows."""
    if len(shown) == count:
        return ""
    which = "busiest" if what == "stages" else "most demanded"
    return f"These are the {len(shown)} {which} of {count} {what}; the JSON has all."


def products_table(seen: Simulation, layout: Layout) -> Table:
    times, rows = (
        seen.performance.lead_time if seen.performance else seen.lead_time,
        shown_products(layout),
    )
    unit = time_unit(layout, times)
    columns = {f"Lead time ({unit.name})": (unit, times)}
    if performance := seen.performance:
        columns["WIP (units)"] = plain_unit(performance.wip), list(performance.wip)
        columns["Output (units/year)"] = (
            plain_unit(performance.throughput),
            list(performance.throughput),
        )
    columns = {heading: column for heading, column in columns.items() if column[1]}
    cells = [
        [layout.products[i], *(unit.cell(figures[i]) for unit, figures in columns.values())]
        for i in rows
    ]
    note = cut_note(rows, len(layout.products), "products")
    return Table("Products", ["Product", *columns], cells if columns else [], note=note)


def causes_table(seen: Simulation, layout: Layout) -> Table:
    parts = seen.performance.lead_time_parts if seen.performance else {}
    causes, unit = [c for c in CAUSES if any(parts.get(c, ()))], time_unit(layout, seen.lead_time)
    rows = [
        [layout.products[i], *(unit.cell(parts[cause][i]) for cause in causes)]
        for i in shown_products(layout)
        if causes and seen.lead_time[i]
    ]
    header = ["Product", *(CAUSES[cause] for cause in causes)]
    return Table(f"Where the lead time goes ({unit.name})", header, rows)


def stages_table(seen: Simulation, layout: Layout) -> Table:
    if not (performance := seen.performance):
        return Table("Stages", [], [])
    busy, unit = performance.machine_utilisation, time_unit(layout, seen.stage_waits, 3)
    shown = foremost(performance.load or [x.mean for x in busy], MOST_ROWS)
    operators = [x.mean for x in performance.operator_utilisation]
    held_up = any(any(performance.machine_states[s]) for s in ("awaiting_operator", "blocked"))
    columns = {
        "Machines": list(map(str, layout.machines)),
        "Load": list(map(share, performance.load)),
        "Occupied": [share(x.mean) for x in busy] * (held_up or not performance.load),
        "Operators": list(map(share, operators)) * any(operators),
        f"Wait ({unit.name})": list(map(unit.cell, seen.stage_waits)),
    }
    columns = {heading: cells for heading, cells in columns.items() if cells}
    notes = [f"The bottleneck is {performance.bottleneck}."] * bool(performance.bottleneck)
    notes += ["Occupied is load plus time blocked or awaiting an operator."] * (
        "Occupied" in columns
    )
    notes += [cut_note(shown, len(layout.stages), "stages")]
    rows = [[layout.stages[j], *(cells[j] for cells in columns.values())] for j in shown]
    return Table("Stages", ["Stage", *columns], rows, note=" ".join(notes).strip())


def output_table(seen: Simulation, layout: Layout) -> Table:
    """What an overloaded shop delivers."""
    made = (seen.overload.throughput if seen.overload else None) or []
    unit, shown = plain_unit([*made, *layout.demand]), shown_products(layout) if made else []
    rows = [
        [
            layout.products[i],
            unit.cell(layout.demand[i]),
            unit.cell(made[i]),
            share(made[i].mean / layout.demand[i]) if layout.demand[i] else ABSENT,
        ]
        for i in shown
    ]
    header = ["Product", "Demand (units/year)", "Output (units/year)", "Share met"]
    return Table(
        "What it can make", header, rows, note="While releases go on at the rate of demand."
    )


def simulated_tables(seen: Simulation, layout: Layout) -> list[Table]:
    if seen.overload:
        return [output_table(seen, layout)]
    return [table(seen, layout) for table in (products_table, causes_table, stages_table)]


def predicted_tables(said: Evaluation, layout: Layout) -> list[Table]:
    """The loads, which need no formula, and the formula's times if it has any."""
    shown, waits = foremost(said.load, MOST_ROWS), time_unit(layout, said.stage_waits or [], 3)
    rows = [[layout.stages[j], fixed(layout.machines[j]), share(said.load[j])] for j in shown]
    header = ["Stage", "Machines", "Load"]
    if said.stage_waits:
        header.append(f"Wait by {said.model} ({waits.name})")
        rows = [[*row, waits.cell(said.stage_waits[j])] for row, j in zip(rows, shown, strict=True)]
    times, unit = said.lead_time or [], time_unit(layout, said.lead_time or [])
    by_product = [
        [layout.products[i], plain_unit(layout.demand).cell(layout.demand[i])]
        + ([unit.cell(times[i])] if times else [])
        for i in shown_products(layout)
    ]
    products = ["Product", "Demand (units/year)", f"Lead time by {said.model} ({unit.name})"]
    return [
        Table("Stages", header, rows, note=cut_note(shown, len(layout.stages), "stages")),
        Table("Products", products[: 2 + bool(times)], by_product),
    ]
