"""The real application and firmware/radio over bumble's host stack, on rootcanal's virtual controllers.

The controllers are loaded as a library, so nothing listens on any port.
"""
