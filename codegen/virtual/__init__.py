"""The firmware's own application, built for this computer, on a simulated board."""

from codegen.virtual.board import VirtualBoard
from codegen.virtual.image import Image, build_image

__all__ = ["Image", "VirtualBoard", "build_image"]
