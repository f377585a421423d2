"""Choosing the reorder points that follow from fill rates and from safety stocks.

The choice has random numbers of its own. On the runs that chose it, a reorder point would meet its
fill rate by construction, and the reported interval would say nothing.
"""

import math
from dataclasses import replace

import numpy as np

from lotsim.estimation.running.replications import Phase, Plan, Runner, more_replications
from lotsim.estimation.running.run_length import shortage_years
from lotsim.estimation.running.settings import DEFAULT_PRECISION
from lotsim.estimation.stocks import StockSample
from lotsim.estimation.worlds import Experiment
from lotsim.limits import MAX_REPLICATIONS
from lotsim.model.plant import Mask, Vector
from lotsim.notices import Notice
from lotsim.wording import quoted

# As multiples of the precision: the half-width of a fill rate that is at or near 100%, of one at
# which a reorder point is chosen, and of the lead time that converts a safety stock.
NEAR_FULL, FOR_CHOICE, FOR_SAFETY_STOCK = 0.1, 0.3, 2
DOUBTFUL = 2  # a choice whose half-width is this many times its aim gets a warning
MARGIN = 2  # on the replications that the warning advises


def allowed_widths(fill_rates: Vector, precision: float) -> Vector:
    """Return the half-widths that fill rates should reach: the precision at 50%, and less above.

    They follow a binomial standard error, so that every fill rate takes about the same effort.
    """
    return precision * np.maximum(2 * np.sqrt(fill_rates * (1 - fill_rates)), NEAR_FULL)


def choose(runner: Runner, plan: Plan) -> tuple[Experiment, list[Notice]]:
    """Return the experiment with its reorder points chosen, and a warning if any is imprecise."""
    products, is_open = runner.experiment.plant.products, runner.experiment.stocks.to_choose
    limit = DOUBTFUL * max(DEFAULT_PRECISION / runner.settings.precision, 1)
    needed = {}  # by product whose point is doubtful, the replications that would settle it
    for due in _rounds(runner.experiment):
        points, excess, count = _estimate(runner, plan, is_open, due)
        runner = replace(runner, experiment=runner.experiment.with_reorder_points(points))
        for k in np.flatnonzero(due & (excess > limit)).tolist():
            needed[products[k]] = min(MARGIN * count * (excess[k] / limit) ** 2, MAX_REPLICATIONS)
        is_open = is_open & ~due
    if not needed:
        return runner.experiment, []
    text = (
        f"The runs hold too few lots of {quoted(*needed)} to choose a reorder point precisely. The "
        "fill rates shown are those of the points chosen. For a better choice, use --years "
        f"{plan.years:.3g} --replications {math.ceil(max(needed.values()))}."
    )
    return runner.experiment, [Notice("rough-reorder-points", text)]


def _rounds(experiment: Experiment) -> list[Mask]:
    """Return the products whose points are fixed in each round, from the bottom of the bill up.

    A component's point changes its parents' waits, and a little the queues that it meets itself.
    If any has to be chosen, a first round therefore only replaces the provisional points.
    """
    plant, to_choose = experiment.plant, experiment.stocks.to_choose
    # The longest chain of choices from each product down, with its own.
    chain = experiment.by_product(experiment.network.down_the_bill(to_choose[plant.is_made]))
    first = 0 if (to_choose & plant.bill.is_component).any() else 1
    return [to_choose & (chain == length) for length in range(first, int(chain.max()) + 1)]


def _estimate(runner: Runner, plan: Plan, is_open: Mask, due: Mask) -> tuple[Vector, Vector, int]:
    """Replicate until the points that are due are precise. Return `_points`, and the count."""
    experiment, fixed = runner.experiment, runner.settings.replications
    sample = StockSample(experiment, shortage_years(experiment))
    wanted = fixed or runner.fewest_replications
    cap = wanted if fixed or not plan.settled else runner.most_for_fill_rates(plan)
    while True:
        runner.feed(sample.add, Phase.REORDER_POINTS, range(sample.count, wanted), plan)
        points, excess = _points(experiment, sample, is_open, runner.settings.precision)
        factor = excess[due].max(initial=0) ** 2
        if factor <= 1 or wanted >= cap:
            return points, excess, wanted
        wanted = min(more_replications(wanted, factor), cap)


def _points(
    experiment: Experiment, sample: StockSample, is_open: Mask, precision: float
) -> tuple[Vector, Vector]:
    """Return by product the reorder point, and its half-width as a multiple of the one wanted."""
    stocks, fill_rates = experiment.stocks, experiment.plant.fill_rate
    demand, widths = sample.demand_in_lead_time()
    converted = np.round(stocks.safety_stock + demand)
    points = np.where(is_open & ~np.isnan(converted), converted, experiment.reorder_points)
    excess = widths / np.maximum(FOR_SAFETY_STOCK * precision * demand, 0.5)  # half a unit will do
    allowed = np.minimum(allowed_widths(fill_rates, precision), FOR_CHOICE * precision)
    for k in np.flatnonzero(is_open & experiment.follows_fill_rate).tolist():
        points[k], width = sample.least_reorder_point(k, fill_rates[k])
        excess[k] = width / allowed[k]
    return points, np.where(np.isnan(excess), np.inf, excess)
