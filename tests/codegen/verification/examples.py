"""Small models with known behaviour, and ways to break their C."""

from dataclasses import replace

import numpy as np

from codegen.builder import Builder
from codegen.ranges import Range

CURVE = (0, 7, 31, 77, 151, 211, 243, 250)


def shaker(window=20, rate_hz=25, labels=("calm", "shaken")):
    """Has a table, a window, a hop, a calibration number and a vector output."""
    builder = Builder(rate_hz)
    x = builder.input("acc_x", Range(-1024, 1023), scale=1 / 256, unit="g")
    limit = builder.calibration("limit", Range(10, 245), default=100)
    with builder.stage("curve"):
        level = (abs(x) >> 7).clamp(0, 7).lookup(CURVE).named("level", "how hard it is shaken")
    with builder.stage("peak"):
        peak = level.window(window).when(builder.every(5)).reduce("max").named("peak", "highest level")
    builder.output("activity", peak > limit, labels=labels)
    builder.output("both", builder.pack([peak.hold(), limit]))
    return builder.finish()


def with_tables(*lengths):
    """Adds up an entry from each of some tables of 32-bit numbers."""
    builder, random = Builder(25), np.random.default_rng(0)
    x = builder.input("x", Range(0, max(lengths) - 1))
    tables = [random.integers(1 << 17, 1 << 20, length).tolist() for length in lengths]
    builder.output("y", sum(x.clamp(0, len(table) - 1).lookup(table) for table in tables))
    return builder.finish()


def edited(library, old, new):
    """The library with one piece of its source replaced, within a line."""
    assert library.source.count(old) == 1, library.source
    return replace(library, source=library.source.replace(old, new))


def in_step(library, statement):
    """The library with a statement at the very end of its step function."""
    end = f"}}\n\nvoid {library.name}_run("
    return edited(library, end, f"    {statement}\n{end}")
