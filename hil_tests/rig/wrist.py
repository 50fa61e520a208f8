"""A small model that uses every convention of the application, and ways to run it on a board."""

import numpy as np

from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.emulation.chips.adxl345 import Adxl345
from codegen.ir.reference import Reference
from codegen.link.frames import Kind, Message
from codegen.link.layout import layout
from codegen.link.messages import Mode
from codegen.ranges import FLAG, Range
from hil_tests.rig import power_on

STILL, MOVING = 1, 2
LONELY_SAMPLES = 50  # still for so long while the peer moves: the alarm
PEER_TIMEOUT_SAMPLES = 40


def accelerometer(builder, limit=1024, counts_per_g=256):
    return [builder.input(f"acc_{axis}", Range(-limit, limit - 1), 1 / counts_per_g, "g") for axis in "xyz"]


def wrist_graph():
    builder = Builder(rate_hz=25)
    x, y, z = accelerometer(builder)
    acknowledge = builder.input("acknowledge", FLAG, default=0)
    worn = builder.input("worn", FLAG, default=1)
    arrived = builder.input("peer_status", Range(0, 255), default=0)
    threshold = builder.calibration("threshold", Range(0, 30000), default=400, scale=x.scale, unit="g")

    movement = abs(x - x.previous()).window(8).reduce("sum")
    is_moving = movement > threshold
    is_heard = arrived.equals(0).streak(PEER_TIMEOUT_SAMPLES) < PEER_TIMEOUT_SAMPLES
    peer = is_heard.select(arrived.when(arrived > 0).hold(), 0)
    is_lonely = (~is_moving & peer.equals(MOVING) & worn).streak(LONELY_SAMPLES + 1).equals(LONELY_SAMPLES)
    event = (z > 900).select(2, is_lonely)

    builder.output("activity", is_moving, labels=["rest", "move"])
    builder.output("status", is_moving.select(MOVING, STILL))
    builder.output("alarm", event.running("max", restart=acknowledge), labels=["none", "paralysis", "fall"])
    builder.output("peer", peer)
    builder.output("energy", builder.pack([x * x, y * y, z * z, x * y]))
    return builder.finish()


def fall_graph(rate_hz=25, **sensor):
    """It has a fall, which it does not latch, and no alarm."""
    builder = Builder(rate_hz)
    z = accelerometer(builder, **sensor)[2]
    builder.output("fall", z > z.counts(3.5))
    return builder.finish()


def motion(*stretches, seed=0):
    """Rows of x, y and z from (samples, size of the shaking in counts) pairs."""
    random = np.random.default_rng(seed)
    sizes = np.concatenate([np.full(samples, size) for samples, size in stretches])
    return np.rint(random.uniform(-1, 1, (len(sizes), 3)) * sizes[:, None]).astype(np.int64) + np.array(
        [0, 0, 256]
    )


def as_inputs(rows):
    return {f"acc_{axis}": column for axis, column in zip("xyz", np.asarray(rows).T, strict=True)}


GRAPH = wrist_graph()


def start(image, board, rows, mode=Mode.SEND_SAMPLES | Mode.SEND_OUTPUTS, **options):
    """A board that streams from its first sample on, and its sensor."""
    sensor = Adxl345(rows)
    device = power_on(image, board, {Adxl345.ADDRESS: sensor}, **options)
    device.run(0.002)
    device.send(Message(Kind.MODE, 1, bytes([mode])))
    return device, sensor


def streamed_outputs(device, graph=GRAPH):
    payloads = b"".join(message.payload for message in device.of_kind(Kind.OUTPUT))
    return np.frombuffer(payloads, layout(emit_library(graph).interface.outputs))


def streamed_samples(device):
    return np.frombuffer(b"".join(message.payload for message in device.of_kind(Kind.SAMPLE)), "<i2").reshape(
        -1, 3
    )


def assert_equals_reference(outputs, inputs, graph=GRAPH):
    for name, expected in Reference(graph).run(inputs).items():
        np.testing.assert_array_equal(outputs[name][: len(expected)], expected, name)
