"""All the figures of a validation, in the order of the report."""

from itertools import islice

from lotsim.experiments.reports.figures import costs, line
from lotsim.experiments.reports.figures.style import MOST_POLICIES, Picture, house_style
from lotsim.experiments.reports.findings import worst_policy
from lotsim.experiments.results.validation import Validation


def validation_pictures(validation: Validation) -> list[Picture]:
    """The figures for which there is something to show. They hold a limited number of policies."""
    results, worst = validation.policies, worst_policy(validation)
    # The scenario's own policies give way to the computed ones, its first last of all.
    own = [name for name, result in results.items() if result.origin == "scenario"]
    left_out = set(islice(reversed(own), max(len(results) - MOST_POLICIES, 0)))
    shown = {name: result for name, result in results.items() if name not in left_out}
    steady = worst or next((name for name, result in results.items() if result.last.costs), None)
    with house_style():
        pictures = [
            costs.waterfall(shown),
            costs.terms(shown),
            costs.savings(shown, validation.baseline),
            line.errors(validation, steady) if steady else None,
            line.stock(shown),
            line.utilisation(shown, validation.stages),
            line.warmup(steady, results[steady].last) if steady else None,
        ]
    return [picture for picture in pictures if picture]
