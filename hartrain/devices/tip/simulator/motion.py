"""How a crutch moves: the place of its tip, its lean and its load, in metres, radians and newtons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hartrain.data.channels import STANDARD_GRAVITY
from hartrain.data.recording import Floats

RATE_HZ = 200
OWN_WEIGHT_N = 7.0
STAIR_RISE_M, STAIR_GOING_M = 0.17, 0.28

Gait = Literal["walk", "walk_fast", "stairs_up", "stairs_down"]
Track = Floats | float

# `forward` and `left` are the lean of the shaft from the direction of advance, as parts of one rotation.
_TRACKS = ("x", "y", "z", "heading", "forward", "left", "twist", "force", "cycle")


@dataclass(frozen=True)
class Subject:
    weight_n: float
    shoulder_m: float  # the crutch pivots between its tip and the shoulder
    speed: float
    stride_s: float
    hurry: float  # fast speed over usual speed
    stance_share: float
    load_share: float
    reach: float  # the mean forward lean
    splay: float  # the mean sideways lean
    veer: float  # how far the crutch's sweep is from the direction of advance
    clearance_m: float
    strike: float  # landing speed over walking speed
    stair_s: float
    stair_reach: float
    handle: float

    @classmethod
    def draw(cls, rng: np.random.Generator, spread: float) -> Subject:
        def around(typical: float, variation: float) -> float:
            return float(typical * np.exp(spread * variation * np.clip(rng.normal(), -2.5, 2.5)))

        def degrees(typical: float, deviation: float) -> float:
            return float(np.radians(typical + spread * deviation * np.clip(rng.normal(), -2.5, 2.5)))

        speed = around(0.9, 0.10)
        return cls(
            weight_n=around(72, 0.16) * STANDARD_GRAVITY,
            shoulder_m=around(1.4, 0.05),
            speed=speed,
            stride_s=around(1.5, 0.05) * (speed / 0.9) ** -0.5,
            hurry=around(1.3, 0.03),
            stance_share=min(around(0.58, 0.04), 0.8),
            load_share=around(0.2, 0.35),
            reach=degrees(-2, 3),
            splay=degrees(7, 2.5) * rng.choice([-1, 1]),
            veer=degrees(0, 2),
            clearance_m=around(0.05, 0.3),
            strike=around(0.25, 0.25),
            stair_s=around(1.7, 0.14),
            stair_reach=degrees(0, 3),
            handle=rng.uniform(-np.pi, np.pi),
        )


def progress(seconds: float) -> Floats:
    count = max(2, round(seconds * RATE_HZ))
    return np.arange(1, count + 1) / count


def eased(share: Floats) -> Floats:
    """The path of least jerk from 0 to 1."""
    return share**3 * (10 - 15 * share + 6 * share**2)


class Motion:
    """A crutch's movements, one after another, sampled at `RATE_HZ`."""

    def __init__(self, subject: Subject, rng: np.random.Generator) -> None:
        self.subject, self.rng = subject, rng
        self.now = dict.fromkeys(_TRACKS, 0.0) | {"heading": rng.uniform(-np.pi, np.pi)}
        self.now |= {"forward": subject.reach, "left": subject.splay, "force": OWN_WEIGHT_N}
        self.labels: list[str] = []
        self._parts: dict[str, list[Floats]] = {name: [] for name in _TRACKS}
        self._cycles = 0

    def tracks(self) -> dict[str, Floats]:
        """`cycle` numbers the cycles, each from a stance to the next, and is 0 outside them."""
        tracks = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        cycle = tracks["cycle"]
        unfinished = cycle[np.append(cycle[1:], 0) == 0]
        return tracks | {"cycle": np.where(np.isin(cycle, unfinished), 0, cycle)}

    def add(self, label: str, share: Floats, **tracks: Track) -> None:
        """What is not given stays where it is."""
        for name, values in (self.now | {"cycle": 0.0} | tracks).items():
            self._parts[name].append(np.broadcast_to(values, share.shape))
            self.now[name] = float(self._parts[name][-1][-1])
        self.labels += [label] * len(share)

    def towards(self, name: str, target: float, share: Floats) -> Floats:
        return self.now[name] + (target - self.now[name]) * share

    def shifted(self, metres: Floats, bearing: float = 0) -> dict[str, Floats]:
        """The tip's path along the floor, at a bearing from the direction of advance."""
        angle = self.now["heading"] + bearing
        return {"x": self.now["x"] + metres * np.cos(angle), "y": self.now["y"] + metres * np.sin(angle)}

    def move(self, label: str, seconds: float, **targets: float) -> None:
        share = progress(seconds)
        self.add(label, share, **{name: self.towards(name, to, eased(share)) for name, to in targets.items()})

    def vary(self, deviation: float) -> float:
        return float(np.exp(self.rng.normal(0, deviation)))

    def stand(self, seconds: float, label: str = "stand") -> None:
        """Swaying, and shifting weight on and off the crutch."""
        subject, rng = self.subject, self.rng
        forward = subject.reach + np.radians(rng.normal(0, 4))
        load = subject.weight_n * subject.load_share * rng.uniform(0, 0.6)
        while seconds > 0:
            spell = rng.uniform(0.8, 2.0)
            self.move(
                label,
                spell,
                forward=forward + np.radians(rng.normal(0, 0.7)),
                left=subject.splay + np.radians(rng.normal(0, 0.6)),
                twist=np.radians(rng.normal(0, 3)),
                force=OWN_WEIGHT_N + load * self.vary(0.25),
            )
            seconds -= spell

    def walk(self, gait: Gait, steps: int, turn_deg: float = 0) -> None:
        pace = self.vary(0.025)
        for _ in range(steps):
            self._step(gait, pace * self.vary(0.02), np.radians(turn_deg) / steps)

    def _step(self, gait: Gait, pace: float, turn: float) -> None:
        subject, rng = self.subject, self.rng
        if gait in ("walk", "walk_fast"):
            # People speed up by cadence and stride alike, and slow down into a sharp turn.
            pace *= (subject.hurry if gait == "walk_fast" else 1) / (1 + 0.3 * turn**2)
            seconds = subject.stride_s / np.sqrt(pace) * self.vary(0.02)
            length, rise, reach = subject.speed * pace * seconds, 0.0, subject.reach
            stance_share, effort = subject.stance_share * pace**-0.25, pace**0.4
            landing = subject.strike * subject.speed * pace
        else:
            up = gait == "stairs_up"
            seconds = subject.stair_s * (1 if up else 0.95) / pace * self.vary(0.07)
            length, rise = STAIR_GOING_M * self.vary(0.12), STAIR_RISE_M if up else -STAIR_RISE_M
            reach = subject.reach + subject.stair_reach + np.radians(rng.normal(1 if up else -5, 1.5))
            stance_share, effort = subject.stance_share * 1.08, 1.25 if up else 1.35
            landing = subject.strike * (0.6 if up else 1.0)
        stance_share = min(stance_share * self.vary(0.025), 0.85)
        # On stairs the body moves only while the crutch bears it.
        travel = length * (stance_share if rise == 0 else 1)
        sweep = 2 * np.arcsin(min(travel / 2 / subject.shoulder_m, 0.6))
        drift = sweep * np.tan(subject.veer + np.radians(rng.normal(0, 1.5)))
        forward = reach - sweep / 2 + np.radians(rng.normal(0, 1))
        left = subject.splay - drift / 2 + np.radians(rng.normal(0, 0.8))
        stance_s = seconds * stance_share
        self.swing(gait, seconds - stance_s, length, forward, left, landing * self.vary(0.2), rise, turn / 2)
        self._cycles += 1
        share = progress(stance_s)
        rolled = 0.6 * share + 0.4 * eased(share)
        hump = np.abs(np.sin(np.pi * share ** (self.vary(0.15) * (1.2 if rise > 0 else 0.9)))) ** 0.8
        load = subject.weight_n * subject.load_share * effort * self.vary(0.1)
        self.add(
            gait,
            share,
            forward=forward + sweep * rolled,
            left=left + drift * rolled + np.radians(rng.normal(0, 0.6)) * np.sin(np.pi * share) ** 2,
            heading=self.now["heading"] + turn / 2 * share,
            twist=self.towards("twist", np.radians(rng.normal(3, 2)), eased(share)),
            force=load * hump * (1 + 0.08 * np.cos(4 * np.pi * share)) + OWN_WEIGHT_N * (1 - share),
            cycle=self._cycles,
        )

    def swing(
        self,
        label: str,
        seconds: float,
        length: float,
        forward: float,
        left: float,
        landing: float,
        rise: float = 0,
        turn: float = 0,
    ) -> None:
        """Lifts the tip and puts it down further on. It meets the floor at the speed `landing`."""
        share = progress(seconds)
        smooth = eased(share)
        # Going up, the tip rises before it advances; going down, after.
        climb = eased(np.clip(1.5 * share - (0.5 if rise < 0 else 0), 0, 1))
        arc = self.subject.clearance_m * self.vary(0.15) * np.sin(np.pi * share) ** 2
        self.add(
            label,
            share,
            **self.shifted(length * smooth, turn),
            z=self.now["z"] + rise * climb + arc + landing * seconds * share**4 * (1 - share),
            heading=self.now["heading"] + turn * share,
            forward=self.towards("forward", forward, smooth),
            left=self.towards("left", left, smooth) + 0.2 * self.subject.splay * np.sin(np.pi * share) ** 2,
            twist=self.towards("twist", np.radians(self.rng.normal(-3, 2)), smooth),
            force=self.towards("force", 0, np.minimum(8 * share, 1)),
            cycle=self.now["cycle"],
        )
