"""A recommendation as tables and sentences: today beside the advice."""

from collections.abc import Callable, Iterator

import numpy as np

from lotsim.experiments.results.base import Interval
from lotsim.experiments.results.numbers import (
    ABSENT,
    dollars,
    dollars_with_error,
    fixed,
    listed,
    number,
    percent,
)
from lotsim.experiments.results.recommendation import CurvePoint, Recommendation
from lotsim.experiments.results.simulation import Layout, Simulation
from lotsim.plant import Policy
from lotsim.reports.shop_tables import MOST_ROWS, cut_note, share, shown_products
from lotsim.reports.tables import DECISION_LABELS, Table
from lotsim.reports.units import Unit, foremost, mean_of, plain_unit, time_unit

OBJECTIVES = {"whole": "whole cost", "paper": "the paper's six terms", "lead-time": "lead time"}


def _lots(policy: Policy, product: int) -> str:
    sizes = policy.batch_size[product]
    return fixed(sizes[0]) if np.ptp(sizes) == 0 else f"{sizes.min():,}–{sizes.max():,}"


def before_and_after(result: Recommendation, layout: Layout) -> list[Table]:
    """Lots, lead time, WIP, loads and costs, today and as advised."""
    before, today, advised = result.baseline_simulation, result.baseline_policy, result.policy
    if not (before and today and advised and result.performance):
        return []
    both, shown = (before, result), shown_products(layout)
    time = time_unit(layout, [*before.lead_time, *result.lead_time], 3)
    stock = plain_unit([x for s in both if s.performance for x in s.performance.wip], 3)

    def pair(figure: Callable[[Simulation], str]) -> list[str]:
        return [figure(seen) if seen.performance else ABSENT for seen in both]

    def product(i: int) -> list[str]:
        times = pair(lambda s: time.cell(mean_of(s.lead_time[i])))
        wip = pair(lambda s: stock.cell(s.performance and s.performance.wip[i].mean))  # type: ignore[arg-type]
        return [layout.products[i], _lots(today, i), _lots(advised, i), *times, *wip]

    loads = result.baseline_load, result.performance.load
    stages = foremost(np.max(loads, axis=0).tolist(), MOST_ROWS)
    header = ["Product", "Lot size today", "advised", f"Lead time ({time.name}) today", "advised"]
    tables = [
        Table(
            "Products",
            [*header, "WIP (units) today", "advised"],
            list(map(product, shown)),
            note=cut_note(shown, len(layout.products), "products"),
        ),
        Table(
            "Loads",
            ["Stage", "Today", "Advised"],
            [[layout.stages[j], *(share(load[j]) for load in loads)] for j in stages],
            note=cut_note(stages, len(layout.stages), "stages"),
        ),
    ]
    return [*tables, _costs(before, result)] if layout.has_costs else tables


def _costs(before: Simulation, after: Simulation) -> Table:
    def lines(seen: Simulation) -> dict[str, Interval | float | None]:
        terms = {name: cost.mean for name, cost in (seen.costs or {}).items()}
        if not (terms and seen.outside_model):
            return {}
        stock = terms["drift_inventory"] + terms["buffer_inventory"] + seen.outside_model.mean
        return {
            "Set-ups": terms["setup"],
            "Repairs": terms["process_control"],
            "Investments": terms["setup_investment"] + terms["drift_investment"],
            "Stock in the shop": stock,
            "Finished stock": seen.finished_stock,
            "Whole cost": seen.whole_cost,
            "  of which the paper's six terms": seen.total,
        }

    old, new = lines(before), lines(after)
    unit = plain_unit([before.whole_cost, after.whole_cost], 5)
    rows = [
        [name, unit.cell(old[name]) if old else "overloaded", unit.cell(cost)]
        for name, cost in new.items()
        if cost or old.get(name)
    ]
    return Table("Costs ($/year)", ["", "Today", "Advised"], rows)


def _change(saving: Interval, amount: str, falls: str, rises: str) -> str:
    return f"{falls if saving.mean >= 0 else rises} {amount}"


def savings(result: Recommendation, layout: Layout, name: str = "It") -> str:
    """What the advice gains by its objective, and always what it does to the whole cost."""
    baseline, before = f"'{result.baseline}'", result.baseline_simulation
    if result.is_baseline:
        by = f" in {OBJECTIVES[result.objective]}" * (result.objective != "paper")
        return f"Keep {baseline}. Nothing was shown to be better{by}."
    gain = result.objective_saving
    if gain is None:
        return f"{name} keeps up with demand, where {baseline} does not."
    if before and not before.settled:
        return f"{name} is advised, but no saving can be stated: {baseline} did not settle."
    on_paper = result.bunched_stock - (before.bunched_stock if before else 0)

    def money(saving: Interval) -> str:
        return _change(saving, dollars_with_error(saving), "saves", "loses")

    whole = result.whole_saving or result.saving_with_outside_model
    if result.objective == "lead-time":
        unit = time_unit(layout, [result.mean_lead_time, before and before.mean_lead_time], 3)  # type: ignore[list-item]
        amount = unit.text(Interval(mean=abs(gain.mean), half_width=gain.half_width))
        said = (
            f"{name} {_change(gain, amount, 'cuts mean lead time by', 'adds')} against {baseline}."
        )
    elif result.objective == "whole" and on_paper > 0:
        least = Interval(mean=gain.mean - on_paper, half_width=gain.half_width)
        said = (
            f"{name} {money(least)} a year in whole cost against {baseline}. That leaves out "
            f"{dollars(on_paper)} of finished stock, which split last batches save only on paper."
        )
    elif result.objective == "whole":
        said = f"{name} {money(gain)} a year in whole cost against {baseline}."
    else:
        said = f"{name} {money(gain)} a year in the six terms against {baseline}."
    if gain.mean < 0:
        aim = "keeping to" if result.meets_limits else "coming closer to"
        said += f" That is the price of {aim} max_lead_time."
    if whole and layout.has_costs and result.objective != "whole":
        said += f" In whole cost it {money(whole)}{' a year' * (result.objective != 'paper')}."
    return said


def advice(result: Recommendation, layout: Layout) -> list[str]:
    """What it saves, what following the paper would cost, what bound it, and how it was chosen."""
    lines = [savings(result, layout)]
    if (regret := result.objective_regret or result.regret) and result.objective != "lead-time":
        amount = f"{dollars_with_error(regret)} a year {'more' if regret.mean >= 0 else 'less'}"
        late = "" if result.paper_meets_limits else ", and break a max_lead_time"
        objective = OBJECTIVES[result.objective]
        lines.append(f"Following the paper would cost {amount} in {objective}{late}.")
    elif result.paper_policy and not result.paper_total:
        lines.append("Following the paper would overload the shop.")
    return [*lines, *bound_sentences(result), *filter(None, [selection_sentence(result, layout)])]


def bound_sentences(result: Recommendation) -> Iterator[str]:
    groups: dict[tuple[str, str, str], list[str]] = {}
    for found in result.at_bounds:
        groups.setdefault((found.decision, found.side, found.limit), []).append(found.product)
    for (decision, side, limit), products in groups.items():
        what, end = (
            f"{DECISION_LABELS[decision]} of {listed(products)}",
            f"{side}er".replace("higher", "upper"),
        )
        if limit == "given":
            yield f"{what} is on your {end} bound for {decision}. A wider one may do better."
        elif limit == "buffer":
            yield f"{what} is as large as buffer_capacity allows."
        else:
            objective = OBJECTIVES[result.objective].removeprefix("the paper's ")
            yield (
                f"{what} is on the widest {end} bound that lotsim tries: nothing in the "
                f"{objective} holds it back. Check the costs, or give bounds for {decision}."
            )


def selection_sentence(result: Recommendation, layout: Layout) -> str:
    if not (selection := result.selection) or selection.candidates < 2 or result.is_baseline:
        return ""
    zone = dollars(selection.indifference) + " a year"
    if result.objective == "lead-time":
        zone = time_unit(layout, [selection.indifference], 2).text(selection.indifference)
    how = (
        f"with {selection.confidence:.0%} confidence of being within {zone} of the best of them"
        if selection.complete
        else f"as the leader when the runs allowed could not tell them apart to within {zone}"
    )
    return f"Chosen from {selection.candidates} finalists {how}; priced on fresh random numbers."


def curve_table(result: Recommendation, layout: Layout) -> Table:
    if not (curve := result.curve):
        return Table("", [], [])
    points = curve.points
    time = time_unit(layout, [curve.advised.lead_time, curve.today.lead_time], 4)
    money, best = plain_unit([curve.advised.cost], 5), mean_of(curve.advised.cost)
    lots = Unit("", decimals=int(len(layout.products) > 1 and points[0].lot_size < 20))

    def row(point: CurvePoint, label: str) -> list[str]:
        cells = [label, lots.cell(point.lot_size), share(point.load)]
        if point.status != "steady" or not point.cost:
            return [*cells, point.status, *[ABSENT] * 2 * layout.has_costs]
        more = percent(100 * (point.cost.mean / best - 1) if best else None)
        return [
            *cells,
            time.cell(point.lead_time),
            *[money.cell(point.cost), more] * layout.has_costs,
        ]

    rows = [row(point, "advised" * (point == curve.advised)) for point in points]
    rows += [] if result.is_baseline else [row(curve.today, "today")]
    cost = "Whole cost" if curve.cost == "whole_cost" else "Six terms"
    header = ["", "Lot size", "Top load", f"Lead time ({time.name})"]
    note = "All the advised lots scaled together." + " Lot size is their geometric mean." * (
        len(layout.products) > 1
    )
    if curve.full_load and curve.full_load > 1:
        note += f" Set-ups overload the shop at {number(curve.full_load)} and below."
    return Table(
        "Around the advice",
        header + [f"{cost} ($/year)", "Change"] * layout.has_costs,
        rows,
        note=note,
    )
