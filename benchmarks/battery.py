"""Estimated current and battery life: the firmware on an emulated nRF52, at data-sheet currents."""

import sys

from common import ROOT, data_folder
from results import publish

sys.path.insert(0, str(ROOT))

from codegen.emulation.battery import SECONDS, SETTLING_SECONDS, estimate
from codegen.targets.boards import load_board
from hartrain.data.simulation import simulate
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.excerpts import spliced_excerpts
from tests.tiny_models import tiny_model

CR2032_UA_DAYS = 225_000 / 24


def network_bracelet():
    """With the fall network, as after training on ordinary life. Its weights do not change its costs."""
    recordings = simulate("bracelet", subjects=3, hours=0.2, stretch_s=20, side="none")
    return load_recipe("bracelet", {"fall": {"detector": "network"}}).train(list(recordings))


def row(recipe, model, sensor, signals=None):
    found = estimate(model.graph, load_board("nrf52_dk"), sensor, signals)
    wired, sensing = found.mean_current_ua, sum(load.microamps for load in found.sensor.loads)
    radio = found.radio.current_ua
    days = [round(CR2032_UA_DAYS / microamps) for microamps in (wired, wired + radio)]
    chips = " and ".join(load.part for load in found.sensor.loads)
    return [f"`{recipe}`", chips, round(wired), sensing, days[0], round(radio), days[1]]


if __name__ == "__main__":
    bracelet = network_bracelet()
    recordings = load_recipe("bracelet").read([data_folder("weda-fall")])
    daily = [each for each in recordings if "fall" not in each.labels.to_texts()]
    signals = spliced_excerpts(bracelet, daily, SETTLING_SECONDS + SECONDS + 2)
    rows = [row("bracelet", bracelet, sensor, signals) for sensor in ("adxl345", "lsm6ds3tr_c")]
    rows += [row(recipe, tiny_model(recipe), None) for recipe in ("activity", "trunk")]
    publish(
        "Estimated battery life",
        ["Recipe", "Sensor", "Mean (uA)", "The sensor's", "Days", "Radio (uA)", "Days with it"],
        rows,
        f"[Estimates](../how-to/battery.md), not measurements: {SECONDS} emulated seconds on `nrf52_dk` with "
        "a 225 mAh CR2032, and no alarm. The models are trained on simulated wearers. The bracelet has "
        "its fall network, is wired to a second one, and senses daily activities from `weda-fall`. The radio "
        "is calculated for the same chip, and is not in the mean.",
    )
