"""FallAllD: 20 s clips from a pendant on the neck, each of one activity whose event is near 10 s.

The set names each clip's activity and no more, so the label of each sample is derived here.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from hartrain._support.progress import log
from hartrain.data.channels import AXES
from hartrain.data.io.archive import Archive
from hartrain.data.labels import Labels, blend
from hartrain.data.recording import Floats, Recording

CREDIT = (
    "FallAllD, recorded and labelled by clip by Saleh, Abbas and Le Bouquin Jeannès. No licence was found. "
    "The labels of single samples are derived from each clip's activity."
)

RATE_HZ = 238
BAROMETER_HZ = 10
G_A_COUNT = 0.000244
DEG_S_A_COUNT = 0.07
NECK, WRIST = 1, 2
FALLS = range(101, 136)
EVENT_S = (8.5, 11.5)
WALKING_G = 0.03

# Standing or walking, which the clip's activity does not say: its motion decides.
_AFOOT = "afoot"
# The label before the event and after it. Between them is a blend, or a third label.
ACTIVITIES: dict[int, tuple[str, ...]] = {
    13: (_AFOOT, "sit"),
    14: ("sit", _AFOOT),
    15: ("sit", "sit"),
    16: (_AFOOT, "lie"),
    17: ("lie", "lie"),
    18: ("lie", _AFOOT),
    19: (_AFOOT, "walk"),
    20: ("walk", "walk"),
    21: ("walk", _AFOOT),
    22: ("walk", "walk"),
    23: ("walk", "walk", "other"),
    28: (_AFOOT, _AFOOT),
    29: (_AFOOT, "stairs_up"),
    30: ("stairs_up", "stairs_up"),
    31: ("stairs_up", _AFOOT),
    32: (_AFOOT, "stairs_down"),
    33: ("stairs_down", "stairs_down"),
    34: ("stairs_down", _AFOOT),
    35: ("stairs_up", "stairs_up"),
    36: ("stairs_down", "stairs_down"),
    37: (_AFOOT, "lift_up"),
    38: ("lift_up", _AFOOT),
    39: (_AFOOT, "lift_down"),
    40: ("lift_down", _AFOOT),
} | dict.fromkeys(FALLS, ("", "", "fall"))


def read(archive: Archive, device: int = NECK) -> Iterator[Recording]:
    clips = archive.find(r"(S\d+)_D(\d)_A(\d+)_T(\d+)_(A)\.dat")
    wanted = [match for match in clips if int(match[2]) == device]
    if len(wanted) < len(clips):
        other = "wrist" if device == NECK else "neck"
        log.info("Left out %d clips from the %s and the waist", len(clips) - len(wanted), other)
    files = {name.upper(): name for name in archive.names}
    for match in wanted:
        subject = match[1].upper()
        channels = _channels(archive, match.string, _sibling(files, match, "G"), _sibling(files, match, "B"))
        time = np.arange(len(channels["acc_x"])) / RATE_HZ
        labels = _labels(int(match[3]), time, np.linalg.norm([channels[f"acc_{a}"] for a in AXES], axis=0))
        if device == WRIST:
            # An arm does not show when the body sits or stands, so only the falls are kept.
            labels = Labels.from_texts(np.where(labels.to_texts() == "fall", "fall", "other"))
        yield Recording(time, channels, labels, subject, f"{subject}/A{match[3]}_T{match[4]}.csv")


def _sibling(files: dict[str, str], clip: re.Match[str], sensor: str) -> str | None:
    return files.get(f"{clip.string[: clip.start(5)]}{sensor}.dat".upper())


def _channels(archive: Archive, acc: str, gyro: str | None, barometer: str | None) -> dict[str, Floats]:
    acceleration = archive.numbers(acc, 3) * G_A_COUNT
    samples = len(acceleration)
    channels = {f"acc_{axis}": values for axis, values in zip(AXES, acceleration.T, strict=True)}
    if gyro:
        rotation = archive.numbers(gyro, 3) * DEG_S_A_COUNT
        if len(rotation) != samples:
            raise InputError(f"{archive.place(gyro)}: has {len(rotation)} rows, and not {samples}")
        channels |= {f"gyro_{axis}": values for axis, values in zip(AXES, rotation.T, strict=True)}
    if barometer:
        pressure = archive.numbers(barometer, 2)[:, 0]
        if abs(len(pressure) / BAROMETER_HZ - samples / RATE_HZ) > 1:
            raise InputError(
                f"{archive.place(barometer)}: lasts {len(pressure) / BAROMETER_HZ:g} s, "
                f"and its clip {samples / RATE_HZ:g} s"
            )
        latest = np.minimum(np.arange(samples) * BAROMETER_HZ // RATE_HZ, len(pressure) - 1)
        channels["pressure"] = pressure[latest].round(4)
    return channels


def _labels(activity: int, time: Floats, magnitude: Floats) -> Labels:
    before, after, *during = ACTIVITIES.get(activity, ("other", "other"))
    afoot = np.where(_is_stepping(magnitude), "walk", "stand")
    first, last = np.searchsorted(time, EVENT_S).clip(max=len(time) - 1)
    texts = np.where(time < EVENT_S[0], before, after).astype(object)
    texts[texts == _AFOOT] = afoot[texts == _AFOOT]
    # The event's own jolt is not a walk.
    ends = ["stand" if label == _AFOOT else label for label in (before, after)]
    shares = np.linspace(0, 1, last - first)
    texts[first:last] = during or [blend(ends[0], ends[1], share) for share in shares.tolist()]
    return Labels.from_texts(texts)


def _is_stepping(magnitude: Floats) -> NDArray[np.bool_]:
    """Whether acceleration keeps swinging: in most of the 5 s around, its deviation over 1 s is high."""
    from scipy.ndimage import uniform_filter1d

    smooth = uniform_filter1d(magnitude, RATE_HZ // 10)
    swing = uniform_filter1d((smooth - uniform_filter1d(smooth, RATE_HZ)) ** 2, RATE_HZ)
    return np.asarray(uniform_filter1d((swing > WALKING_G**2).astype(float), 5 * RATE_HZ) > 0.6)
