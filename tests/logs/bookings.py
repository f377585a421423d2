"""Order logs made from the simulator's traces, whose truth is known."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import lotsim
from tests.logs.samples import MONDAY

HOURS, WEEKS = 2_000, 50  # in a year of one shift
ONE_SHIFT = "Mon-Fri 06:00-14:00"


def shop(load=0.7, delay=0.0, calendar=ONE_SHIFT, lathe=None, **fields):
    """A job shop with 1,000 orders a year, whose busiest stage has about this load.

    An order waits `delay` working hours between its steps. `lathe` has fields of that stage.
    """

    def product(name, route, hours):
        times = {"unit_time": [f"{h * load / 10} h" for h in hours], "unit_time_cv": 2.0}
        moves = [f"{delay} h"] * (len(route) - 1) + ["0 h"]
        given = {"demand": 5_000, "release_cv": 1, "move_time": moves} | times | fields
        return {"name": name, "route": route} | given

    stages = [{"name": name, "machines": 1} for name in ("Saw", "Lathe", "Drill", "Pack")]
    stages[1] |= {"machines": 2} | (lathe or {})
    return lotsim.scenario_from_dict(
        {
            "name": "Job shop",
            "hours_per_year": HOURS,
            **({"calendar": calendar} if calendar else {}),
            "stages": stages,
            "products": [
                product("Pin", ["Saw", "Lathe", "Pack"], [1, 3, 1]),
                product("Hub", ["Saw", "Lathe", "Drill", "Lathe", "Pack"], [2, 3, 3, 2, 1]),
            ],
            "policies": {"now": {"batch_size": 10}},
        }
    )


def traced_bookings(scenario, years, seed=0):
    """A row for each batch at each step, with times in days from a Monday's midnight.

    A shop with no calendar is taken to work one shift. Lots must not change along a route.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        settings = lotsim.Settings(seed=seed, replications=2, years=years, warmup=0.5, jobs=1)
        assert lotsim.simulate(scenario, settings=settings, trace=path).parts == 1
        rows = pd.read_csv(path).query("event == 'batch'")
    if "batches" in rows:  # an oven's load
        rows = rows.loc[rows.index.repeat(rows.batches.astype(int))]
    steps = []
    for product, own in rows.groupby("product"):
        queue = np.arange(len(own))  # the orders, as they left the step before
        for _, step in own.groupby("step"):
            numbers = step.batch.astype(int) - 1 + step.groupby(level=0).cumcount()
            steps.append(step.assign(order=[f"{product}-{n}" for n in queue[numbers]]))
            queue = queue[numbers][np.argsort(step.left.to_numpy(), kind="stable")]
    rows = pd.concat(steps, ignore_index=True)
    for side in ("start", "end"):
        if weeks := scenario.plant.weeks_per_year:
            rows[side] *= 7 * weeks
        else:
            days, hours = np.divmod(rows[side] * HOURS, 8)
            rows[side] = days // 5 * 7 + days % 5 + (6 + hours) / 24
    columns = {"order": rows.order, "product": rows["product"], "machine": rows.stage}
    return pd.DataFrame(columns | {"start": rows.start, "end": rows.end}).sort_values("start")


def true_lead_time(bookings):
    """The mean days from first start to last end, of the orders that are far from both ends."""
    orders = bookings.groupby("order").agg(start=("start", "min"), end=("end", "max"))
    inner = orders.start.between(7 * WEEKS / 2, orders.end.max() - 7 * WEEKS / 2)
    return (orders.end - orders.start)[inner].mean()


def window(bookings, weeks, number=0, path="log.csv"):
    """Write the log of one of the trace's stretches of so many weeks, after its warm-up."""
    opens = 7 * (WEEKS // 2 + number * weeks)
    rows = bookings[(bookings.start >= opens) & (bookings.end < opens + 7 * weeks)].copy()
    for side in ("start", "end"):
        seconds = ((rows[side].to_numpy() - opens) * 86_400).round().astype(int)
        rows[side] = (np.datetime64(MONDAY, "s") + seconds).astype(str)
    rows.to_csv(path, index=False)
    return path
