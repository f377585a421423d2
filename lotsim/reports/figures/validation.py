"""All the figures of a validation, in the order of the report."""

from functools import partial
from itertools import islice

from lotsim.experiments.results.validation import Validation
from lotsim.parallel.workers import in_forks
from lotsim.reports.figures import costs, line
from lotsim.reports.figures.style import MOST_POLICIES, Picture, house_style
from lotsim.reports.findings import worst_policy


def validation_pictures(validation: Validation, jobs: int | None) -> list[Picture]:
    """The figures for which there is something to show. They hold a limited number of policies."""
    results, worst = validation.policies, worst_policy(validation)
    # The scenario's own policies give way to the computed ones, its first last of all.
    own = [name for name, result in results.items() if result.origin == "scenario"]
    left_out = set(islice(reversed(own), max(len(results) - MOST_POLICIES, 0)))
    shown = {name: result for name, result in results.items() if name not in left_out}
    steady = worst or next((name for name, result in results.items() if result.last.costs), None)
    drawings = [
        partial(costs.waterfall, shown),
        partial(costs.terms, shown),
        partial(costs.savings, shown, validation.baseline),
        *([partial(line.errors, validation, steady)] if steady else []),
        partial(line.stock, shown),
        partial(line.utilisation, shown, validation.stages),
        *([partial(line.warmup, steady, results[steady].last)] if steady else []),
    ]
    with house_style():
        return [picture for picture in in_forks(drawings, jobs) if picture]
