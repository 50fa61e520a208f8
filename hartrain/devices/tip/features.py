"""The 176 features of a cycle. Each is built only when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from itertools import combinations

from codegen.builder import Signal
from codegen.ranges import INT16
from hartrain.devices.tip.angles import ANGLES, Angles
from hartrain.devices.tip.crutch import heights
from hartrain.devices.tip.cycles import TURNS, Buffer, Cycles
from hartrain.devices.tip.statistics import STATISTICS, correlation
from hartrain.features.signals import AXES

# For each sensor, its groups of sources. The sources in a group are correlated with one another.
_GROUPS: dict[str, list[tuple[str, ...]]] = {
    **{sensor: [tuple(f"{sensor}_{axis}" for axis in AXES)] for sensor in ("acc", "gyro", "mag")},
    "attitude": [("roll", "pitch", "yaw"), ANGLES],
    "pressure": [("rise",), ("smooth_rise",)],
    "force": [("load",)],
}
ANSWER_DELAY = TURNS + 1


class CycleFeatures:
    def __init__(self, cycles: Cycles, sensors: Collection[str], heading: bool) -> None:
        """Without `heading`, nothing is taken from yaw or the magnetometer."""
        self.cycles, self.angles = cycles, Angles(cycles)
        self._direct: dict[str, Callable[[], Signal]] = {
            "cycle_time": lambda: cycles.seconds,
            "stance_share": lambda: cycles.stance_share,
        }
        for angle in ANGLES if "attitude" in sensors else ():
            self._direct[f"amplitude_{angle}"] = partial(self.angles.amplitude, angle)
            for moment in cycles.moments:
                self._direct[f"{angle}_at_{moment}"] = partial(self.angles.at, angle, moment)

        self._buffered: dict[str, tuple[Callable[..., Signal], tuple[str, ...]]] = {}
        for group in (group for sensor, groups in _GROUPS.items() if sensor in sensors for group in groups):
            sources = [name for name in group if heading or not name.startswith(("mag", "yaw"))]
            for source in sources:
                self._buffered |= {f"{name}_{source}": (of, (source,)) for name, of in STATISTICS.items()}
            for pair in combinations(sources, 2):
                self._buffered["_".join(("correlation", *pair))] = correlation, pair

    @property
    def names(self) -> list[str]:
        return [*self._direct, *self._buffered]

    def build(self, names: Sequence[str]) -> dict[str, Signal]:
        """They fire together, `ANSWER_DELAY` samples after a cycle ends. Meanwhile sources take turns."""
        turns: dict[str, int] = {}
        features = {}
        with self.cycles.signals.builder.stage("cycle features"):
            for name in names:
                if name in self._direct:
                    value = self._direct[name]()
                else:
                    statistic, sources = self._buffered[name]
                    buffer = Buffer(self.cycles, turns.setdefault(sources[0], 1 + len(turns) % TURNS))
                    value = statistic(buffer, *(self._samples(source, buffer) for source in sources))
                features[name] = value.named(name).hold().when(self.cycles.ended(ANSWER_DELAY))
        return features

    def _samples(self, source: str, buffer: Buffer) -> Signal:
        if source in ANGLES:
            return self.angles.samples(source, buffer)
        return buffer.samples(self._rises[source] if "rise" in source else self.cycles.signals[source])

    @cached_property
    def _rises(self) -> dict[str, Signal]:
        """Heights above the cycle's start. The altitude itself would only tell the weather and the floor."""
        measured, smooth = heights(self.cycles.signals)
        start = smooth.when(self.cycles.first).hold()
        return {
            name: (height - start).clamp(INT16.range.low, INT16.range.high).named(name)
            for name, height in (("rise", measured), ("smooth_rise", smooth))
        }
