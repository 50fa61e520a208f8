"""Whole days, as a sensor on the sternum sees them: a night in bed, seats, walks, bends, stairs and lifts.

Standing straight, x points up, y to the left and z forward, before the strap's own tilt.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from hartrain.data.channels import AXES, STANDARD_GRAVITY
from hartrain.data.labels import Labels, blend
from hartrain.data.recording import Floats, Recording
from hartrain.data.simulation.settings import SimulationSettings

STAIR_M = 0.17
STAIRS_A_FLOOR = 18
FLOORS = 4
_HPA_A_METRE = 0.12
_BAROMETER_HZ = 10


class Settings(SimulationSettings):
    subjects: int = Field(default=4, ge=1, le=1000, description="How many people to simulate")
    days: int = Field(default=1, ge=1, le=100, description="Recordings of each subject")
    hours: float = Field(default=24, ge=0.1, le=24, description="Length of a day; the night is a third of it")
    outings: int = Field(default=40, ge=1, le=1000, description="Times a day that the subject leaves a seat")
    rate_hz: float = Field(default=25, ge=15, le=100, description="Sample rate")
    gyroscope: bool = Field(default=False, description="Also write the rate of turn")
    noise_m: float = Field(default=0.25, ge=0, le=5, description="The barometer's noise, RMS")
    spikes: float = Field(default=6, ge=0, le=600, description="Pressure spikes an hour, as from doors")


@dataclass(frozen=True)
class _Spell:
    """The body eases into this state over `change_s`, and keeps it for `hold_s`."""

    label: str
    hold_s: float
    change_s: float = 1.0
    chest_m: float = 1.35  # above the floor
    pitch_deg: float = 0  # forward
    roll_deg: float = 0  # about the spine
    lean_deg: float = 0  # forward and back again, during the change
    climb_m: float = 0


class _Day:
    """One subject's script."""

    def __init__(self, settings: Settings, rng: np.random.Generator, step_hz: float, rise_s: float) -> None:
        self._rng, self._step_hz, self._rise_s, self._floor = rng, step_hz, rise_s, 0
        seconds = settings.hours * 3600
        outings = [self._outing() for _ in range(settings.outings)]
        # A short day has room for only some of them.
        while len(outings) > 1 and sum(map(_length, outings)) + 20 * len(outings) > 0.55 * seconds:
            outings.pop()
        seated = rng.dirichlet(np.full(len(outings), 2.0)) * max(
            seconds * 2 / 3 - sum(map(_length, outings)) - 20 * len(outings), 0
        )
        self.spells = [*self._sleep(seconds / 4), self._seat(15, lean=0)]
        for outing, hold_s in zip(outings, seated, strict=True):
            self.spells += [*outing, self._seat(15 + hold_s)]
        self.spells += self._sleep(seconds / 6)

    def _sleep(self, seconds: float) -> list[_Spell]:
        turns = 1 + int(seconds / 2400)
        return [
            _Spell(
                "lie", seconds / turns, 4, 0.6, self._rng.uniform(-90, -72), self._rng.choice([-80, 0, 0, 80])
            )
            for _ in range(turns)
        ]

    def _seat(self, seconds: float, lean: float = 1) -> _Spell:
        uniform = self._rng.uniform
        return _Spell(
            "sit",
            seconds,
            self._rise_s * uniform(0.9, 1.3),
            uniform(0.9, 1.05),
            uniform(-22, 8),
            lean_deg=lean * uniform(20, 45),
        )

    def _outing(self) -> list[_Spell]:
        uniform = self._rng.uniform
        spells = [_Spell("stand", uniform(1, 10), self._rise_s * uniform(0.8, 1.1), lean_deg=uniform(20, 45))]
        for _ in range(self._rng.integers(1, 4)):
            spells += [_Spell("walk", uniform(8, 50), pitch_deg=3), *self._errand()]
        return [*spells, _Spell("walk", uniform(6, 20), pitch_deg=3), _Spell("stand", uniform(0.3, 4))]

    def _errand(self) -> list[_Spell]:
        uniform, kind = self._rng.uniform, self._rng.choice(["wait", "bend", "stairs", "lift"])
        wait = _Spell("stand", uniform(5, 30), pitch_deg=uniform(-3, 8))
        if kind == "wait":
            return [wait]
        if kind == "bend":
            down = _Spell("stand", uniform(0, 1), uniform(1.2, 2), 1.05, uniform(40, 70))
            return [wait, down, replace(wait, change_s=down.change_s)]
        floors = int(
            self._rng.choice([floor - self._floor for floor in range(FLOORS) if floor != self._floor])
        )
        floors = int(np.sign(floors)) if kind == "stairs" else floors
        self._floor += floors
        label, metres = f"{kind}_{'up' if floors > 0 else 'down'}", floors * STAIRS_A_FLOOR * STAIR_M
        if kind == "stairs":
            return [_Spell(label, STAIRS_A_FLOOR / self._step_hz, 0, pitch_deg=8, climb_m=metres)]
        return [
            wait,
            _Spell(label, 2 + abs(metres) / uniform(0.6, 1.2), 0, climb_m=metres),
            _Spell("stand", 4, 0),
        ]


def _length(spells: Sequence[_Spell]) -> float:
    return sum(spell.change_s + spell.hold_s for spell in spells)


def simulate(settings: Settings, real: Sequence[Recording]) -> Iterator[Recording]:
    for number in range(1, settings.subjects + 1):
        rng, name = np.random.default_rng([settings.seed, number]), f"s{number:02d}"
        step_hz, bounce_g, rise_s = rng.uniform(1.2, 1.9), rng.uniform(0.08, 0.25), rng.uniform(1.4, 2.4)
        strap = Rotation.from_rotvec(rng.normal(0, 7, 3), degrees=True)
        for day in range(1, settings.days + 1):
            spells = _Day(settings, rng, step_hz, rise_s).spells
            body, labels = _body(spells, round(settings.hours * 3600 * settings.rate_hz), settings.rate_hz)
            time = np.arange(len(labels)) / settings.rate_hz
            channels = _inertial(body, time, step_hz, bounce_g, strap, settings, rng)
            channels["pressure"] = _pressure(body["height"], time, settings, rng)
            yield Recording(time, channels, labels, name, f"{name}/day{day}.csv")


def _body(spells: Sequence[_Spell], samples: int, rate_hz: float) -> tuple[dict[str, Floats], Labels]:
    """The chest's height, the trunk's angles and how far the subject is stepping, at each sample."""
    columns, labels, floor_m = [], [], 0.0
    for before, spell in zip((spells[0], *spells), spells, strict=False):
        changing, holding = round(spell.change_s * rate_hz), round(spell.hold_s * rate_hz)
        progress = np.concatenate([(np.arange(changing) + 1) / (changing + 1), np.ones(holding)])
        eased = progress**3 * (10 - 15 * progress + 6 * progress**2)  # the path of least jerk
        first, last = (
            np.array(
                [[end.chest_m], [end.pitch_deg], [end.roll_deg], [end.label.startswith(("walk", "stairs"))]]
            )
            for end in (before, spell)
        )
        state = first + (last - first) * eased
        state[0] += floor_m
        state[1] += spell.lean_deg * np.sin(np.pi * progress) ** 2
        if spell.climb_m:
            # Speed builds up and dies away over a second and a half.
            ticks = np.arange(len(progress))
            speed = np.minimum(np.minimum(ticks + 1, ticks[::-1] + 1) / (1.5 * rate_hz), 1)
            state[0] += spell.climb_m * np.cumsum(speed) / speed.sum()
        floor_m += spell.climb_m
        columns.append(state)
        labels += [
            Labels.from_texts(
                blend(before.label, spell.label, share) for share in progress[:changing].tolist()
            ),
            Labels.constant(spell.label, holding),
        ]
    names = ("height", "pitch", "roll", "stepping")
    return dict(zip(names, np.hstack(columns)[:, :samples], strict=True)), Labels.concatenate(labels)[
        :samples
    ]


def _wander(time: Floats, seconds: float, rng: np.random.Generator) -> Floats:
    """Smooth noise with an RMS of about one, which changes over `seconds`."""
    knots = np.arange(0, time[-1] + 2 * seconds, seconds)
    return np.asarray(CubicSpline(knots, rng.normal(size=len(knots)))(time))


def _inertial(
    body: dict[str, Floats],
    time: Floats,
    step_hz: float,
    bounce_g: float,
    strap: Rotation,
    settings: Settings,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    phase = 2 * np.pi * step_hz * time + 0.5 * _wander(time, 4, rng)
    bounce = body["stepping"] * bounce_g * (1 + 0.15 * _wander(time, 2, rng))
    fidget = np.clip(_wander(time, 15, rng) - 1.2, 0, 1) * _wander(time, 1, rng)
    pitch = body["pitch"] + 1.5 * _wander(time, 8, rng) + 6 * fidget + 8 * bounce * np.sin(phase)
    height = body["height"] + 0.01 * fidget
    up = 1 + np.gradient(np.gradient(height, time), time) / STANDARD_GRAVITY
    up += bounce * (np.cos(phase) + 0.3 * np.cos(2 * phase + 1))
    world = np.column_stack([up, 0.4 * bounce * np.sin(phase / 2), 0.4 * bounce * np.sin(phase)])
    sensor = Rotation.from_euler("YX", np.column_stack([-pitch, body["roll"]]), degrees=True) * strap
    readings = {
        "acc": sensor.apply(world, inverse=True) + rng.normal(0, 0.01, 3) + rng.normal(0, 0.005, world.shape)
    }
    if settings.gyroscope:
        turns = (sensor[:-1].inv() * sensor[1:]).as_rotvec(degrees=True) * settings.rate_hz
        readings["gyro"] = np.vstack([turns[:1], turns]) + rng.normal(0, 0.3, world.shape)
    return {
        f"{kind}_{axis}": values[:, index].round(3)
        for kind, values in readings.items()
        for index, axis in enumerate(AXES)
    }


def _pressure(height: Floats, time: Floats, settings: Settings, rng: np.random.Generator) -> Floats:
    """Weather moves it by about 1 hPa an hour, which is two floors."""
    weather = rng.uniform(960, 1025) + 3 * _wander(time, 4 * 3600, rng) + 0.01 * _wander(time, 20, rng)
    reading = (time * _BAROMETER_HZ).astype(int)
    error_m = rng.normal(0, settings.noise_m, reading[-1] + 1)
    for start in rng.integers(0, len(error_m), rng.poisson(settings.spikes * settings.hours)):
        error_m[start : start + rng.integers(1, 7)] += rng.choice([-1, 1]) * rng.uniform(3, 20)
    return np.asarray((weather - _HPA_A_METRE * (height + error_m[reading])).round(3))
