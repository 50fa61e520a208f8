"""Simulated wearers in trouble, and a bracelet that is quick to notice."""

from dataclasses import replace

import numpy as np

from hartrain.data.simulation import simulate
from hartrain.devices.bracelet.alarms import EVIDENCE_LIMITS
from hartrain.runtime.streams import input_streams
from tests.tiny_models import tiny_model

EVENT_S = 80  # by when the flag of the first boot has gone


def hasty_bracelet():
    """It asks for a quarter of the evidence, so that an onset is found in a minute or two."""
    model = tiny_model("bracelet")
    limit = model.details["evidence"]["limit"] // 4
    return replace(model, graph=model.graph.calibrated(dict.fromkeys(EVIDENCE_LIMITS, limit)))


def stories(model, seconds):
    """Simulated wearers who walk, and then fall and lie, or lose the use of the right arm."""
    before, after = round(EVENT_S * model.graph.rate_hz), round(seconds * model.graph.rate_hz)
    for recording in simulate("bracelet", subjects=3, seed=5, hours=0.1, side="none", falls=1):
        labels = recording.labels.to_texts()
        wrists = [
            np.column_stack([s[f"acc_{axis}"] for axis in "xyz"])
            for s in input_streams(model, [recording]).values()
        ]
        fall = np.flatnonzero(labels == "fall")[0]
        walking, lying = np.arange(fall - 200, fall), np.arange(fall + 100, fall + 200)
        approach = np.resize(walking, before)
        fallen = np.concatenate([approach, np.arange(fall, fall + 100), np.resize(lying, 2 * after)])
        yield "fall", [rows[fallen] for rows in wrists]
        healthy, weak = (rows[np.resize(walking, before + 2 * after)] for rows in wrists)
        weak[before:] = np.random.default_rng(0).integers(-1, 2, (2 * after, 3)) + np.array([0, 256, 0])
        yield "onset", [healthy, weak]
