"""A search over windows, features, families and smoothing for the best activity model within a budget."""
