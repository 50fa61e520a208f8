"""What every simulator takes."""

from pydantic import Field

from hartrain._support.settings import Settings


class SimulationSettings(Settings):
    """A kind of simulation adds its own fields, and may change these defaults."""

    seed: int = Field(default=0, ge=0, description="The same seed gives the same files")
    subjects: int = Field(default=8, ge=1, le=1000, description="How many people to simulate")
