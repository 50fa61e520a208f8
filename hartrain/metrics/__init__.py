"""Metrics that any model can use. Those of a single device are in its folder."""
