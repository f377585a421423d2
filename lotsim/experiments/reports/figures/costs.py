"""A validation's figures about money."""

import numpy as np
from matplotlib.axes import Axes

from lotsim.experiments.reports.figures import style
from lotsim.experiments.reports.figures.style import BLUE, GREEN, GREY, INK, ORANGE, SKY, Picture
from lotsim.experiments.reports.numbers import LABELS, fixed
from lotsim.experiments.reports.tables import money_places
from lotsim.experiments.results.validation import PolicyResult

SIMULATED_TERMS = ("setup", "drift_inventory", "buffer_inventory", "process_control", "total")
Results = dict[str, PolicyResult]


def terms(results: Results) -> Picture | None:
    shown = {name: r for name, r in results.items() if r.last.costs or r.formula.costs}
    if not shown:
        return None
    figure, axes = style.panels(len(shown), 1.6, sharex=True, sharey=True)
    rows = np.arange(len(SIMULATED_TERMS))
    for panel, (name, result) in zip(axes, shown.items(), strict=True):
        if costs := result.last.costs:
            means, widths = zip(
                *((costs[t].mean, costs[t].half_width) for t in SIMULATED_TERMS), strict=True
            )
            panel.barh(
                rows,
                means,
                0.62,
                xerr=widths,
                color=SKY,
                label="Simulated, with 95% interval",
                error_kw={"elinewidth": 1, "capsize": 2, "ecolor": INK},
            )
        formulas = [(result.formula, "Paper's formula", "D", ORANGE)]
        formulas += [(result.refined, "Refined formula", "o", "white")] * bool(
            result.last.refined_verdicts
        )
        for (formula, label, marker, colour), shift in zip(formulas, (-0.17, 0.17), strict=False):
            if formula.costs:
                values = [formula.costs[term] for term in SIMULATED_TERMS]
                panel.plot(
                    values,
                    rows + shift,
                    marker,
                    mfc=colour,
                    mec=INK,
                    mew=0.7,
                    ms=4.5,
                    label=label,
                    clip_on=False,
                )
        panel.set_title(style.short(name) + " (overloaded)" * bool(result.last.overload))
        panel.set_yticks(rows, [LABELS[term] for term in SIMULATED_TERMS])
        panel.grid(axis="x")
        style.plain_numbers(panel.xaxis)
    axes[0].set_xlim(left=0)
    axes[0].invert_yaxis()
    style.legend(figure, axes)
    figure.supxlabel("Cost (dollars a year)")
    caption = "Formula against simulation, term by term. The total includes the two investments, which are given."
    return style.picture("terms", caption, figure)


def waterfall(results: Results) -> Picture | None:
    shown = {name: result for name, result in results.items() if result.steps}
    if not shown:
        return None
    worlds = list(next(iter(shown.values())).worlds)
    figure, axes = style.panels(len(shown), 0.5 + 0.2 * (len(worlds) + 2), sharex=True, sharey=True)
    totals = [seen.total.high for r in shown.values() for seen in r.worlds.values() if seen.total]
    totals += [r.formula.costs["total"] for r in shown.values() if r.formula.costs]
    for panel, (name, result) in zip(axes, shown.items(), strict=True):
        _cascade(panel, result, worlds, money_places(*totals))
        panel.set_title(style.short(name))
        panel.set_yticks(range(len(worlds) + 2), ["Formula", *worlds, "Simulated"])
        style.plain_numbers(panel.xaxis)
    axes[0].set_xlim(0, 1.27 * max(totals) or 1)
    axes[0].set_ylim(len(worlds) + 1.6, -0.6)
    style.legend(figure, axes)
    figure.supxlabel("Total cost (dollars a year)")
    caption = (
        "From the formula to the factory. Each step drops one assumption, and its size depends on "
        "the order in which they are dropped. The step to paper is sampling noise. Whiskers are "
        "paired 95% intervals."
    )
    return style.picture("waterfall", caption, figure)


def _cascade(panel: Axes, result: PolicyResult, worlds: list[str], decimals: int) -> None:
    def write(row: int, at: float, text: str) -> None:
        panel.annotate(
            text, (at, row), (4, 0), textcoords="offset points", va="center", size=7.5
        ).set_in_layout(False)

    levels = {world: seen.total.mean for world, seen in result.worlds.items() if seen.total}
    if result.formula.costs:
        levels["formula"] = result.formula.costs["total"]
    rows = {world: row for row, world in enumerate(["formula", *worlds])}
    ends = [(0, "formula", "undefined"), (len(worlds) + 1, worlds[-1], "overloaded")]
    for row, world, missing in ends:
        if world in levels:
            panel.barh(row, levels[world], 0.7, color=GREY)
        write(
            row,
            levels.get(world, 0),
            fixed(levels[world], decimals) if world in levels else missing,
        )
    for world in worlds:
        if world not in levels:
            write(rows[world], 0, "overloaded")
    for step in result.steps:
        start, change, row = levels[step.start], step.change, rows[step.end]
        kinds = {1: (ORANGE, "Cost rises"), -1: (BLUE, "Cost falls"), 0: (GREEN, "Within noise")}
        colour, label = kinds[change.sign]
        panel.barh(
            row, change.mean, 0.7, left=start, color=colour, edgecolor=colour, lw=0.8, label=label
        )
        panel.vlines(start, rows[step.start], row, color=GREY, lw=0.5, zorder=0)
        panel.hlines(row, start + change.low, start + change.high, color=INK, lw=1)
        write(row, start + max(change.high, 0), fixed(change.mean, decimals, signed=True))


def savings(results: Results, baseline: str) -> Picture | None:
    shown = {name: r.saving for name, r in results.items() if r.saving and r.saving.simulated}
    if not shown:
        return None
    figure, (panel,) = style.panels(1, 0.5 + 0.4 * len(shown))
    for row, saving in enumerate(shown.values()):
        if saving.promised is not None:
            panel.barh(
                row - 0.19,
                saving.promised,
                0.36,
                color=ORANGE,
                hatch="///",
                edgecolor="white",
                label="Promised by the paper's formula",
            )
        if real := saving.simulated:
            panel.barh(
                row + 0.19,
                real.mean,
                0.36,
                xerr=real.half_width,
                color=BLUE,
                label="Simulated, with 95% interval",
                error_kw={"elinewidth": 1, "capsize": 2},
            )
    panel.axvline(0, color=INK, lw=0.8)
    style.name_ticks(panel.yaxis, list(shown))
    style.plain_numbers(panel.xaxis, 8)
    panel.invert_yaxis()
    panel.grid(axis="x")
    panel.set_xlabel(f"Saving over {style.short(baseline)} (dollars a year)")
    style.legend(figure, [panel])
    caption = "The decision check. Bars on opposite sides of zero are a reversed ranking."
    return style.picture("savings", caption, figure)
