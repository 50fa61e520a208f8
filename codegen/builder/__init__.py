"""Writing a graph as Python arithmetic on signals."""

from codegen.builder.builder import Builder
from codegen.builder.signal import PendingNode, Signal

__all__ = ["Builder", "PendingNode", "Signal"]
