"""Whole devices. A folder has a device's recipe, training, metrics and simulator."""
