"""The host's end of the link to a board."""

from codegen.link.device import Device, LinkError, WrongModel, connect
from codegen.link.replay_session import replay

__all__ = ["Device", "LinkError", "WrongModel", "connect", "replay"]
