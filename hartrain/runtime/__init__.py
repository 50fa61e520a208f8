"""Feeding recordings to the reference, as a device would see them."""
