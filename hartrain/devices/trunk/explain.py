"""What a trained monitor learnt, for people."""

from __future__ import annotations

from hartrain._support.presentation import Section, Table
from hartrain.devices.trunk.settings import TrunkSettings
from hartrain.model import Model


def explain_monitor(settings: TrunkSettings, model: Model) -> list[Section]:
    details, activity = model.details, model.graph.output("activity")
    assert activity is not None
    postures, delay_s = details["postures"], activity.lag / model.graph.rate_hz
    alignment = (
        "Upright is calibrated."
        if postures["is_calibrated"]
        else "Upright is estimated from the wearer's walking, and starts as below."
    )
    detectors = [
        [name, found["yes"], found["no"], _heaviest(found["weights"]) or "none: the plain rule decides"]
        for name, found in details["detectors"].items()
    ]
    return [
        Section(
            "The trunk monitor",
            [
                f"Each answer comes {delay_s:.2f} s after the moment that it describes. {alignment}",
                Table(
                    ["reading (g)", "x", "y", "z"],
                    [[name, *postures[name]] for name in ("upright", "lying", "offset")],
                ),
                Table(
                    ["detector", "examples", "counter-examples", "heaviest weights"],
                    detectors,
                    "Logistic regressions. A weight is log odds for each standard deviation",
                ),
            ],
        ),
        Section("Its rules", settings.system(details["terms"]).parts()),
    ]


def _heaviest(weights: dict[str, float]) -> str:
    names = sorted(weights, key=lambda name: -abs(weights[name]))[:3]
    return ", ".join(f"{name} {weights[name]:+.1f}" for name in names)
