"""A formula for the paper's six terms in the factory, derived in docs/background/refined.md."""

from lotsim.analytic.refined.line import evaluate
from lotsim.analytic.refined.search import candidates, refined_search

__all__ = ["candidates", "evaluate", "refined_search"]
