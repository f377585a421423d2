"""Searches for the policy that a formula prices lowest."""

from lotsim.analytic.search.global_optimum import global_search
from lotsim.analytic.search.hooke_jeeves import hooke_jeeves
from lotsim.analytic.search.investments import best_setup_investment
from lotsim.analytic.search.outcome import Infeasible, Method, Optimum, Vary
from lotsim.analytic.search.pattern import pattern_search

__all__ = [
    "Infeasible",
    "Method",
    "Optimum",
    "Vary",
    "best_setup_investment",
    "global_search",
    "hooke_jeeves",
    "pattern_search",
]
