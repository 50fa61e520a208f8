"""What the fall detector looks at: a window around a possible impact, and the moments before and after it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from codegen.builder import PendingNode, Signal
from codegen.operators.history import History
from codegen.operators.vector import Reduction
from codegen.operators.window import Window
from codegen.ranges import INT16
from hartrain.features.catalogue import Entry, find_feature
from hartrain.features.definitions.statistics import jerk, magnitude, squared_magnitude
from hartrain.features.signals import Signals
from hartrain.features.span import Span

_POSTURE_CHANGE = ("posture_change", "turn")  # its name, and its alias


@dataclass(frozen=True)
class Layout:
    """Lengths in hops, oldest part first. The impact is sought in the `core`, the middle of the window."""

    hop: int  # samples
    before: int
    window: int
    after: int
    core: int

    @property
    def hops_after_core(self) -> int:
        return self.after + (self.window - self.core) // 2


class FallWindow:
    """Only a total a hop is kept of each signal, and features are worked out only after an impact."""

    def __init__(self, signals: Signals, layout: Layout, impact_g: float) -> None:
        self.signals, self.layout = signals, layout
        self._histories: dict[PendingNode, Signal] = {}
        with signals.builder.stage("fall detector"):
            signals.builder.every(layout.hop).named("hop_due")
            peaks = self.history(self.each_hop("max", magnitude(signals)), layout.window + layout.after)
            self.peak = peaks[-layout.hops_after_core - layout.core : -layout.hops_after_core].reduce("max")
            self.has_impact = self.peak >= self.peak.counts(impact_g)
            self.has_impact.named("has_impact", "an impact may lie in the window")

    def features(self, names: Sequence[str]) -> dict[str, Signal]:
        """Any feature: of the window, or with `before_` or `after_` in front, of that part."""
        # The oldest part goes first, so that later ones can share its buffers.
        by_age = sorted(
            names,
            key=lambda n: (n not in _POSTURE_CHANGE, not n.startswith("before_"), n.startswith("after_")),
        )
        with self.signals.builder.stage("fall features"):
            built = {name: self._feature(name) for name in by_age}
        return {name: built[name] for name in names}

    def each_hop(self, how: Reduction, x: Signal) -> Signal:
        if how != "sum" and x.pending is magnitude(self.signals).pending:
            # The same number, for one square root a hop instead of one a sample.
            totals = self.each_hop(how, squared_magnitude(self.signals)).sqrt()
        else:
            totals = x.block(how, self.layout.hop)
        return totals.named(f"hop_{how}_{x.pending.name}") if x.pending.name else totals

    def history(self, x: Signal, length: int) -> Signal:
        """At least the last `length` values, of each sample or of each hop."""
        if x.pending not in self._histories or self._histories[x.pending].pending.value.vector() < length:
            op = History(length=max(2, length)) if x.clock else Window(length=length)
            self._histories[x.pending] = x.builder.apply(op, x, scale=x.scale, unit=x.unit)
        return self._histories[x.pending]

    def part(self, name: str) -> _Part:
        before, window, after = self.layout.before, self.layout.window, self.layout.after
        hops, age = {"before": (before, window + after), "after": (after, 0)}.get(name, (window, after))
        return _Part(self, hops, age)

    def _feature(self, name: str) -> Signal:
        if name in _POSTURE_CHANGE:
            return self._posture_change().named(name, "change of posture across the impact")
        where, _, rest = name.partition("_")
        if where not in ("before", "after"):
            where, rest = "around", name
        part = self.part(where)
        entry = _FALL_FEATURES.get(rest) or find_feature(rest, part)
        return part.latest(entry.build(part)).named(name, f"{entry.description or rest} {where} the impact")

    def _posture_change(self) -> Signal:
        """How far the mean acceleration has moved: 1.41 g for a right angle, about whichever axis."""
        squares = []
        for axis in self.signals.axes("acc"):
            before, after = self.part("before").mean(axis), self.part("after").mean(axis)
            change = (after - before.rescaled(after.scale)).narrowed(INT16.range)
            squares.append(change * change)
        return sum(squares[1:], squares[0]).sqrt()


class _Part(Span):
    """`hops` hops that ended `age` hops ago."""

    def __init__(self, window: FallWindow, hops: int, age: int) -> None:
        super().__init__(window.signals, hops * window.layout.hop, window.layout.hop)
        self._window, self._hops, self._age = window, hops, age
        self.gate = window.has_impact

    def latest(self, x: Signal) -> Signal:
        return (x if x.clock else x.delayed(self._age * self.hop)).when(self.gate)

    def samples(self, x: Signal) -> Signal:
        return self._recent(x, self.hop)

    def sum(self, x: Signal) -> Signal:
        return self._recent(self._window.each_hop("sum", x)).reduce("sum")

    def least(self, x: Signal) -> Signal:
        return self._recent(self._window.each_hop("min", x)).reduce("min")

    def greatest(self, x: Signal) -> Signal:
        return self._recent(self._window.each_hop("max", x)).reduce("max")

    def posture_path(self) -> Signal:
        """How far the mean acceleration moves from hop to hop: far in a tumble, little in a knock."""
        x, y, z = (self._window.each_hop("sum", axis) for axis in self.signals.axes("acc"))
        step = abs(x - x.previous()) + abs(y - y.previous()) + abs(z - z.previous())
        return self._recent(step.with_scale(step.scale / self.hop).named("posture_step")).reduce("sum")

    def minimum_hop_jerk(self) -> Signal:
        totals = self._window.each_hop("sum", jerk(self.signals))
        return self._recent(totals).reduce("min").with_scale(totals.scale / self.hop)

    def _recent(self, x: Signal, per_hop: int = 1) -> Signal:
        reach = (self._hops + self._age) * per_hop
        kept = self._window.history(x, reach).when(self.gate)
        start = kept.pending.value.vector() - reach
        return kept[start : start + self._hops * per_hop]


_FALL_FEATURES = {
    "posture_path": Entry("change of posture, summed over the hops", _Part.posture_path),
    "minimum_hop_jerk": Entry("mean jerk in the quietest hop", _Part.minimum_hop_jerk),
}
_FALL_FEATURES |= {
    "travel": _FALL_FEATURES["posture_path"],
    "calm": _FALL_FEATURES["minimum_hop_jerk"],
}  # aliases
