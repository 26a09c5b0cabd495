"""Designs from the cheapest to the most resilient: `size_tradeoff(SizingProblem(network, catalog, Limits(20)))`."""

from .closures import with_closures
from .result import FrontDesign, TradeoffResult
from .solve import size_tradeoff

__all__ = ["FrontDesign", "TradeoffResult", "size_tradeoff", "with_closures"]
