"""All that the monitor measures before anything is learnt: named signals, each with a value a tick."""

from __future__ import annotations

import math

import numpy as np
from scipy.signal import butter

from codegen.builder import Signal
from codegen.ranges import Range
from hartrain.data.channels import STANDARD_GRAVITY
from hartrain.devices.trunk.alignment import Postures, body_axes, component, direction, without_offset
from hartrain.devices.trunk.height_fit import fit_height
from hartrain.devices.trunk.settings import GRADED, TrunkSettings
from hartrain.devices.trunk.timeline import PAST_S, Timeline, dot
from hartrain.features.curves import altitude
from hartrain.features.definitions.statistics import quartile
from hartrain.features.filters import filtered

STEP_GAP_S = 0.25
_KERNEL_S = 2
_LEAST_HEAVE_M = 0.03
_FIT_POINTS = 22
_CENTIMETRE = 0.01


class Measurements:
    """`values` describe the timeline's moment, but those that tell of lying are of the newest tick."""

    def __init__(self, timeline: Timeline, settings: TrunkSettings, postures: Postures) -> None:
        self.values: dict[str, Signal] = {}
        self._time, self._settings, self._signals = timeline, settings, timeline.signals
        stage = self._signals.builder.stage
        with stage("steps"):
            acceleration = without_offset(self._signals, postures)
            self._magnitude = dot(acceleration, acceleration).sqrt().named("magnitude")
            self.footfall, self._steps, self._vigour = self._find_steps()
            self._measure_walking()
        with stage("alignment"):
            self._measure_pose(acceleration, postures)
        with stage("transitions"):
            self._measure_transitions()
        if settings.barometer:
            with stage("altitude"):
                self._measure_altitude()

    def _keep(self, **values: Signal) -> None:
        self.values |= {name: value.named(name) for name, value in values.items()}

    def _find_steps(self) -> tuple[Signal, Signal, Signal]:
        """A flag for each step; and on each tick their count, and the root of the mean size of the bounce."""
        sensor = self._signals.sensor
        design = butter(1, (1, 5), "bandpass", output="sos", fs=sensor.rate_hz)
        bounce = filtered(self._magnitude, design).rescaled(1 / 256).clamp(-255, 255).named("bounce")
        reach = sensor.samples(STEP_GAP_S)
        around = bounce.window(2 * reach + 1)
        peak, least = around[reach], bounce.counts(self._settings.step_g)
        is_step = ((peak >= around.reduce("max")) & (peak > around[reach - 1].maximum(least))).named(
            "is_step"
        )
        size = self._time.tick_mean(abs(bounce)).rescaled(1 / 4096)
        vigour = _at_most(size, 0.1).sqrt().with_scale(1 / 64, "").named("tick_vigour")
        return is_step, is_step.block("sum", self._time.tick_samples).named("tick_steps"), vigour

    def _measure_walking(self) -> None:
        time = self._time
        self._is_stepping = (self._steps.window(time.ticks(1.2)).reduce("max") > 0).named("is_stepping")
        before = time.mean(self._vigour, -4, -0.4).named("vigour_before")
        after = time.mean(self._vigour, 0.4, 4).named("vigour_after")
        is_still = time.at(self._steps).equals(0)
        self._keep(
            steps_nearby=time.between(self._steps, -3, 3).reduce("sum").clamp(high=8),
            vigour=time.mean(self._vigour, -0.8, 0.8),
            quiet_side=before.minimum(after),
            busy_side=before.maximum(after),
            vigour_change=after - before,
            walk_time=time.between(self._is_stepping, -PAST_S, PAST_S)
            .reduce("sum")
            .with_scale(time.tick_s, "s"),
            still_time=is_still.streak(time.ticks(GRADED["still_time"][1])).with_scale(time.tick_s, "s"),
        )

    def _measure_pose(self, acceleration: list[Signal], postures: Postures) -> None:
        time = self._time
        gravity = direction([time.tick_mean(x) for x in acceleration], "gravity")
        x, y, z = (abs(part - part.previous()) for part in gravity)
        sway = (x + y + z).clamp(high=255).named("sway", "how far gravity turned in this tick")
        # Steady steps with a steady trunk, for long enough that it cannot be a turn in bed.
        is_steady = self._is_stepping & (sway < sway.counts(0.5))
        is_striding = (is_steady.streak(time.ticks(4.8)) >= time.ticks(4.8)).named("is_striding")
        axes = body_axes(time, gravity, is_striding, postures)
        up = component(gravity, axes.up)
        smooth = [(part + part.previous()).with_scale(part.scale / 2) for part in gravity]
        x, y, z = (time.between(part, -2, 2) for part in smooth)
        x, y, z = (part.reduce("max") - part.reduce("min") for part in (x, y, z))
        turn = [time.at(part, 3) - time.at(part, -3) for part in smooth]
        self._keep(
            uprightness=up,
            is_tilted=up < up.counts(math.sin(math.radians(self._settings.lying_deg))),
            is_upright_guessed=~axes.is_sure,
            # A sensor that hangs askew looks like lying until upright is known; its lean tells more.
            guessed_recline=axes.is_sure.select(0, component(gravity, axes.forward)),
            recline_change=component(turn, axes.forward),
            swing=_at_most(time.mean(sway, -1.6, 1.6), 0.3),
            lean=_at_most(x + y + z, 0.8),
        )

    def _measure_transitions(self) -> None:
        """A candidate is where the trunk's heave is greatest for some seconds around."""
        time, late = self._time, self._time.ticks(_KERNEL_S)
        quick, slow = self._heave(0.8).named("quick_heave"), self._heave(1.3).named("slow_heave")
        size = abs(quick)
        now = time.at(size, late=late)
        before = time.between(size, -2, -0.4, late).reduce("max")
        after = time.between(size, 0.4, 2, late).reduce("max")
        # Until the windows have filled, their start looks like a jolt.
        filling = time.delay + late
        has_filled = (
            self._signals.builder.constant(1).when(time.gate).accumulate(Range(0, filling)) >= filling
        )

        def balance(heave: Signal, reach_s: float) -> Signal:
            """Near zero where a fall and a rise cancel, as in bending down."""
            nearby = time.between(heave, -reach_s, reach_s, late)
            return nearby.reduce("max") + nearby.reduce("min")

        self._keep(
            is_candidate=(now > before.maximum(now.counts(_LEAST_HEAVE_M))) & (now >= after) & has_filled,
            heave=time.at(quick, late=late),
            heave_balance=balance(quick, 1.2),
            slow_heave_balance=balance(slow, 3.6),
        )
        if self._settings.gyroscope:
            x, y, z = (abs(axis) for axis in self._signals.axes("gyro"))
            self._keep(rotation=time.mean(time.tick_mean(x + y + z).rescaled(1).clamp(high=255), -1.6, 1.6))

    def _heave(self, width_s: float) -> Signal:
        """How far the trunk rose between two rests, which is minus the integral of time x acceleration.

        The size of the acceleration stands for its vertical part. The kernel is odd, so gravity cancels.
        """
        time, half = self._time, self._time.ticks(_KERNEL_S)
        smooth = filtered(self._magnitude, butter(2, 1, output="sos", fs=self._signals.sensor.rate_hz))
        vertical = time.tick_mean(smooth).rescaled(1 / 1024).clamp(0, 2047).named("vertical")
        seconds = np.arange(-half, half + 1) * time.tick_s
        kernel = np.rint(-64 * seconds * np.exp(-((seconds / width_s) ** 4))).astype(int).tolist()
        total = (vertical.window(len(kernel)) * self._signals.builder.constant(kernel)).reduce("sum")
        return _at_most(total.with_scale(vertical.scale * STANDARD_GRAVITY * time.tick_s / 64, "m") >> 5, 0.8)

    def _measure_altitude(self) -> None:
        time = self._time
        raw = (
            altitude(time.tick_mean(self._signals["pressure"]))
            .narrowed(Range(-(1 << 19), 1 << 19))
            .rescaled(_CENTIMETRE)
            .named("raw_altitude")
        )
        # The median of seven ticks drops spikes and keeps edges. It is three ticks late.
        height, late = (quartile(raw.window(7), 2) >> 2).named("altitude"), 3
        before, after = time.mean(height, -4.4, -1.2, late), time.mean(height, 1.2, 4.4, late)
        jitter = _at_most(abs(raw - raw.previous() * 2 + raw.previous().previous()), 2.5)
        heights = (height.block("sum", 2).with_scale(_CENTIMETRE / 2) >> 1).window(_FIT_POINTS)
        point = _FIT_POINTS - 1 - (time.delay - late) // 2
        fit = fit_height(heights, point, 2 * time.tick_s, self._settings.max_drift_m_s)
        rise, speed, misfit = (part.hold().when(time.gate) for part in (fit.rise, fit.speed, fit.misfit))
        self._keep(
            altitude_change=_at_most(after - before, 1),
            pressure_noise=time.mean(jitter, -PAST_S, PAST_S),
            rise=_at_most(rise, 3),
            climb_speed=_at_most(speed.rescaled(0.002), 0.5),
            misfit=_at_most(misfit, 0.5),
        )


def _at_most(x: Signal, size: float) -> Signal:
    """Beyond this size, more of it says nothing more."""
    return x.clamp(-x.counts(size), x.counts(size))
