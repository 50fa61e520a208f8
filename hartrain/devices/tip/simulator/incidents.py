"""Falls, dropped crutches, and the everyday handling that looks like them."""

from __future__ import annotations

import numpy as np

from hartrain.data.channels import STANDARD_GRAVITY
from hartrain.devices.tip.simulator.motion import OWN_WEIGHT_N, RATE_HZ, Motion, eased, progress

# A rod of 1.1 m that pivots on its end: angular acceleration over the sine of its lean.
_TOPPLING = 1.5 * STANDARD_GRAVITY / 1.1

# The bearing of each kind of fall in degrees, and the chance that the user braces on the crutch.
FALLS = {"forward": (0, 0.9), "sideways": (90, 0.8), "backward": (180, 0.5), "faint": (0, 0.2)}
DROPS = ("standing", "walking", "wall")


def fall(motion: Motion, kind: str) -> None:
    """The user goes down holding the crutch, which is let go or slips away before the floor."""
    rng, subject = motion.rng, motion.subject
    degrees, bracing = FALLS[kind]
    bearing = np.radians(degrees * rng.choice([-1, 1]) + rng.normal(0, 90 if kind == "faint" else 25))
    seconds, lean = rng.uniform(0.5, 1.1) * (1.4 if kind == "faint" else 1), np.radians(rng.uniform(25, 60))
    share = progress(seconds)
    brace = subject.weight_n * (rng.uniform(0.15, 0.6) if rng.random() < bracing else rng.uniform(0.01, 0.1))
    motion.add(
        "fall",
        share,
        forward=motion.towards("forward", lean * np.cos(bearing), share**2),
        left=motion.towards("left", lean * np.sin(bearing), share**2),
        twist=motion.towards("twist", np.radians(rng.normal(0, 20)), eased(share)),
        force=motion.towards("force", 0, share**2) + brace * np.sin(np.pi * share**1.3) ** 2,
    )
    held = rng.random() < 0.6
    rest = rng.uniform(72, 90) if held else rng.uniform(85, 90)  # it may land on the user
    bounce = rng.uniform(0.03, 0.2) if held else rng.uniform(0.15, 0.4)
    _topple(motion, "fall", 1.5 * lean / seconds, rest, bounce, rng.uniform(0, 0.5))
    for _ in range(6):  # some lie still, and some stir
        motion.move("other", 1.2, twist=motion.now["twist"] + np.radians(rng.normal(0, 6)) * held)


def drop(motion: Motion, kind: str) -> None:
    """The crutch falls alone: let go, lost in mid-swing, or sliding off a wall."""
    rng, slide = motion.rng, motion.rng.uniform(0, 0.15)
    bearing, lean = rng.uniform(-np.pi, np.pi), np.radians(rng.uniform(5, 14))
    forward, left = lean * np.cos(bearing), lean * np.sin(bearing)
    if kind == "walking":
        motion.swing(
            "other", rng.uniform(0.3, 0.6), rng.uniform(0.2, 0.8), forward, left, rng.uniform(0.3, 1)
        )
    elif kind == "wall":
        park(motion)
        slide = rng.uniform(0.1, 0.8)
    else:
        motion.move("other", rng.uniform(0.3, 1.2), forward=forward, left=left, force=OWN_WEIGHT_N)
    push = rng.uniform(0.1, 1.5 if kind == "walking" else 0.6)
    _topple(motion, "drop", push, rng.uniform(85, 90), rng.uniform(0.15, 0.4), slide)
    motion.move("other", rng.uniform(5, 7))
    pick_up(motion)


def stumble(motion: Motion) -> None:
    """A near-fall: the crutch is thrown out, takes the weight, and the user recovers."""
    rng = motion.rng
    bearing, lean = rng.normal(0, 1), np.radians(rng.uniform(18, 38))
    forward, left = -lean * np.cos(bearing), -lean * np.sin(bearing)
    motion.swing("other", rng.uniform(0.25, 0.45), rng.uniform(0.4, 0.9), forward, left, rng.uniform(0.8, 2))
    load = motion.subject.weight_n * rng.uniform(0.3, 0.7)
    motion.move("other", rng.uniform(0.15, 0.3), force=load, forward=forward * 0.7, left=left * 0.7)
    motion.move("other", rng.uniform(0.4, 0.9), force=load / 2, forward=rng.normal(0, 0.2))
    motion.stand(2, "other")


def park(motion: Motion) -> None:
    """Leant on a wall."""
    rng = motion.rng
    bearing, lean = rng.uniform(-np.pi, np.pi), np.radians(rng.uniform(8, 30))
    motion.swing("other", 1, 0.4, lean * np.cos(bearing), lean * np.sin(bearing), rng.uniform(0.1, 0.5))
    motion.move("other", 0.2, force=OWN_WEIGHT_N)
    motion.move("other", rng.uniform(4, 8))


def sit(motion: Motion) -> None:
    """Sitting down and getting up, or stooping for something, with weight on the crutch."""
    rng = motion.rng
    load, lean = motion.subject.weight_n * rng.uniform(0.15, 0.4), np.radians(rng.uniform(-40, 25))
    motion.move("other", rng.uniform(0.7, 1.2), force=load, forward=lean / 2)
    motion.move("other", rng.uniform(0.6, 1.0), force=OWN_WEIGHT_N, forward=lean)
    motion.move("other", rng.uniform(1, 5))
    motion.move("other", rng.uniform(0.7, 1.2), force=load, forward=lean / 2)
    motion.stand(2, "other")


def lay_down(motion: Motion) -> None:
    """Put on the floor by hand, and picked up again."""
    rng = motion.rng
    bearing, flat = rng.uniform(-np.pi, np.pi), np.radians(rng.uniform(85, 90))
    motion.move("other", 0.5, force=0)
    motion.move("other", rng.uniform(1.2, 2.5), forward=flat * np.cos(bearing), left=flat * np.sin(bearing))
    _bounce(motion, "other", rng.uniform(0.1, 0.8), 0.3)
    motion.move("other", rng.uniform(4, 7))
    pick_up(motion)


def pick_up(motion: Motion) -> None:
    subject = motion.subject
    motion.move("other", motion.rng.uniform(1.2, 2.5), forward=subject.reach, left=subject.splay, twist=0)
    motion.stand(2, "other")


def _topple(motion: Motion, label: str, speed: float, rest_deg: float, bounce: float, slide: float) -> None:
    """Gravity takes the crutch on from its present lean, while the tip slides the other way."""
    bearing, leans = _lean(motion)[0], [_lean(motion)[1]]
    while leans[-1] < np.radians(rest_deg):
        speed += _TOPPLING * np.sin(leans[-1]) / RATE_HZ
        leans.append(leans[-1] + speed / RATE_HZ)
    lean = np.array(leans[1:])
    share = np.arange(1, len(lean) + 1) / len(lean)
    motion.add(
        label,
        share,
        **motion.shifted(-slide * eased(share**2), bearing),
        forward=lean * np.cos(bearing),
        left=lean * np.sin(bearing),
        twist=motion.now["twist"] + np.radians(motion.rng.normal(0, 40)) * share**2,
        force=motion.towards("force", 0, share),
    )
    _bounce(motion, label, speed * bounce, bounce)


def _bounce(motion: Motion, label: str, speed: float, restitution: float) -> None:
    """Both ends hop, less each time, and the handle rolls flat."""
    bearing, rest = _lean(motion)
    roll, tip_share = motion.rng.normal(0, 1.5), motion.rng.uniform(0.1, 0.6)
    for _ in range(3):
        seconds = 2 * speed / _TOPPLING
        share = progress(seconds)
        hop = speed * seconds * share * (1 - share)
        motion.add(
            label,
            share,
            z=motion.now["z"] + tip_share * hop,
            forward=(rest - hop) * np.cos(bearing),
            left=(rest - hop) * np.sin(bearing),
            twist=motion.now["twist"] + roll * speed * seconds * share,
        )
        speed *= restitution
    motion.move(label, 0.3)


def _lean(motion: Motion) -> tuple[float, float]:
    forward, left = motion.now["forward"], motion.now["left"]
    return float(np.arctan2(left, forward)), float(np.hypot(forward, left))
