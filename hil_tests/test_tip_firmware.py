"""A trained tip on an emulated nRF52: simulated motion goes in through its chips, and an alarm comes out."""

import numpy as np
import pytest

from codegen.emitter import emit_library
from codegen.ir.reference import Reference
from codegen.link.frames import Kind
from codegen.link.layout import layout
from codegen.link.messages import Fault, Mode
from hartrain.data.simulation import simulate
from hil_tests.rig.build import generate_and_build
from hil_tests.test_tip_sensors import BOARD, captured, start
from tests.hartrain.devices.tip.test_recipe import QUICK, scenes


@pytest.fixture(scope="module")
def tip(tmp_path_factory):
    recordings = simulate("tip", subjects=3, falls=4, drops=3)
    graph = QUICK.train(recordings).graph
    return graph, generate_and_build(graph, BOARD, tmp_path_factory.mktemp("tip")), recordings


@pytest.mark.parametrize(("scene", "is_alarm"), [("fall1", True), ("drop2", False)])
def test_only_a_fall_sets_the_alarm_pin(tip, scene, is_alarm):
    graph, image, recordings = tip
    recording = scenes(recordings, scene)[0]
    end = np.flatnonzero(recording.labels.to_texts() == scene[:4])[-1] + 100
    device, _, _ = start(image, recording.channels, Mode.SEND_SAMPLES | Mode.SEND_OUTPUTS)
    device.run_until(lambda: len(device.of_kind(Kind.OUTPUT)) > end, seconds=end / 50 + 2, step=0.2)
    assert device.faults == [Fault.STARTING, Fault.NONE]

    payloads = b"".join(message.payload for message in device.of_kind(Kind.OUTPUT))
    outputs = np.frombuffer(payloads, layout(emit_library(graph).interface.outputs))[:end]
    sensed = captured(device).channels()
    inputs = {n.name: np.rint(sensed[n.name][:end] / n.scale) for n in graph.inputs if n.name in sensed}
    for name, expected in Reference(graph).run(inputs).items():
        np.testing.assert_array_equal(outputs[name], expected, name)
    assert outputs["cycle_count"][-1] >= 2
    assert (outputs["fall"].sum(), outputs["drop"].sum()) == (is_alarm, not is_alarm)
    assert device.is_alarm_on == is_alarm

    device.press_button()
    assert not device.is_alarm_on
