"""An emulated nRF52 that runs the shipped image, the chips on its bus, and the current that they draw."""
