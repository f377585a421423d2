"""Four shops with stocks and components, beside the answers of a separate simulator."""

import argparse
import csv
import math
from pathlib import Path

import lotsim
from benchmarks.measure import show
from lotsim.results.base import Interval

DATA = Path(__file__).parents[1] / "tests" / "data" / "flow"
SHOPS = ("stock-1", "stock-2", "assembly-1", "assembly-2")
Key = tuple[str, str]  # the product and the figure


def answers(shop: str) -> dict[Key, Interval]:
    with (DATA / "answers.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["file"] == f"{shop}.toml"]
    return {
        (row["product"], row["figure"]): Interval(mean=row["mean"], half_width=row["half_width"])
        for row in rows
    }


def _figures(result: lotsim.Simulation, theirs: dict[Key, Interval]) -> dict[Key, Interval]:
    """Return our figures. Stocks are moved along their curves to any points that theirs chose."""
    seen, days, whole = result.performance, result.layout.days_per_year, result.whole_cost
    found, moved = {}, 0.0
    for k, name in enumerate(result.layout.products):
        wait = seen.lead_time_parts.get("awaiting_components", {k: 0})[k]
        times = {
            "mean order lead time": seen.order_lead_time[k],
            "95th percentile": seen.lead_time_percentiles["95"][k],
            "wait for components": Interval(mean=wait, half_width=seen.lead_time[k].half_width),
        }
        for figure, time in times.items():
            in_days = Interval(mean=time.mean * days, half_width=time.half_width * days)
            found[name, f"{figure}, calendar days"] = in_days
        found[name, "fill rate"], found[name, "mean stock on hand"] = (
            seen.fill_rate[k],
            seen.stock[k],
        )
        if point := theirs.get((name, "least reorder point")):
            curve, own = seen.stock_curve[k], seen.reorder_point[k]
            rate, next_rate = curve.at(own).fill_rate, curve.at(own + 1).fill_rate
            width = rate.half_width / (next_rate.mean - rate.mean) + 0.5  # a point is whole
            found[name, "least reorder point"] = Interval(mean=own, half_width=width)
            found[name, "mean stock on hand"] = stock = curve.at(point.mean).stock
            moved += seen.stock_price[k] * (stock.mean - seen.stock[k].mean)
    return found | {("", "whole cost"): whole.model_copy(update={"mean": whole.mean + moved})}


def gaps(shop: str, settings: lotsim.Settings) -> dict[Key, tuple[float, float]]:
    """Return how far each figure is from the answer: as a share of it, and in standard errors."""
    result = lotsim.simulate(lotsim.load_scenario(DATA / f"{shop}.toml"), settings=settings)
    theirs, found = answers(shop), {}
    ours = _figures(result, theirs)
    for key, answer in theirs.items():
        gap = ours[key].mean - answer.mean
        found[key] = (
            gap / answer.mean,
            2 * gap / math.hypot(ours[key].half_width, answer.half_width),
        )
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    long = lotsim.Settings(replications=20, years=200, jobs=parser.parse_args().jobs)
    rows = []
    for shop in SHOPS:
        shares, errors = ([*map(abs, x)] for x in zip(*gaps(shop, long).values(), strict=True))
        beyond = sum(error > 2 for error in errors)
        largest = f"{max(shares):.2%}", f"{max(errors):.1f}"
        rows.append([shop, str(len(errors)), *largest, str(beyond)])
    headers = ["Shop", "Figures", "Largest gap", "Most standard errors", "Beyond two"]
    show("20 replications of 200 years", headers, rows)
