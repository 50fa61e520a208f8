"""A trained trunk monitor on an emulated nRF52: a simulated ride in a lift goes in through its chips."""

import numpy as np

from codegen.emitter import emit_library
from codegen.emulation.chips.bmp280 import Bmp280
from codegen.ir.reference import Reference
from codegen.link.frames import Kind
from codegen.link.layout import layout
from codegen.link.messages import Fault
from hartrain.data.simulation import simulate
from hartrain.devices.trunk.labels import LIFT_UP, STAND
from hartrain.features.quantization import to_counts
from hartrain.recipes.loader import load_recipe
from hil_tests.rig.build import generate_and_build
from hil_tests.rig.wrist import start

BOARD = "nrf52_dk"
SAMPLES = 400
RAW_A_PASCAL = -5.8


def test_the_board_sees_the_lift(tmp_path):
    (day,) = simulate("trunk", subjects=1, hours=0.6)
    graph = load_recipe("trunk", {"tune_terms": False}).train([day]).graph
    first = np.argmax(day.labels.to_texts() == "lift_up") - 125
    counts = to_counts(graph, day[first : first + SAMPLES + 50])
    rows = np.column_stack([counts[f"acc_{axis}"] for axis in "xyz"])

    device, _ = start(generate_and_build(graph, BOARD, tmp_path), BOARD, rows)
    device.bus.chips[Bmp280.ADDRESS] = barometer = Bmp280()
    on_the_ground = barometer.raw_pressure
    while (done := len(device.of_kind(Kind.OUTPUT))) < SAMPLES:
        assert device.now < 30
        change = counts["pressure"][done] - counts["pressure"][0]
        barometer.raw_pressure = on_the_ground + round(change * RAW_A_PASCAL)
        device.run(0.08)
    assert device.reports[-1].fault == Fault.NONE

    def streamed(kind, members):
        return np.frombuffer(b"".join(message.payload for message in device.of_kind(kind)), members)[:SAMPLES]

    sensed = streamed(
        Kind.SAMPLE, np.dtype([(name, "<i4" if name == "pressure" else "<i2") for name in counts])
    )
    outputs = streamed(Kind.OUTPUT, layout(emit_library(graph).interface.outputs))
    for name, expected in Reference(graph).run({name: sensed[name] for name in counts}).items():
        np.testing.assert_array_equal(outputs[name], expected, name)
    riding = outputs["elevation"] == LIFT_UP
    assert riding.sum() > 25
    assert set(outputs["activity"][riding]) == {STAND}
