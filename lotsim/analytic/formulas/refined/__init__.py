"""A formula for the paper's six terms in the factory, derived in docs/background/refined.md."""

from lotsim.analytic.formulas.refined.line import FORMULA

__all__ = ["FORMULA"]
