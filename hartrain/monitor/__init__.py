"""Watching devices for a carer: `watch` decides, and the rest connects, shows, logs and calls for help."""
