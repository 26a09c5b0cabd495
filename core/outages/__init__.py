"""What a design has in reserve at its peak: the demand lost when a pipe is closed, and the fire flow it can give."""

from .closures import Closures, close_each_pipe
from .fires import FireFlows, available_fire_flows

__all__ = ["Closures", "FireFlows", "available_fire_flows", "close_each_pipe"]
