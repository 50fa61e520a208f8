"""The tip's sensor set on an emulated nRF52, with modelled chips."""

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.emulation.chips.bmp280 import Bmp280
from codegen.emulation.chips.mti import Mti
from codegen.errors import InputError
from codegen.link.capture import Capture
from codegen.link.frames import FRAME_BYTES, Decoder, Kind, Message
from codegen.link.messages import Fault, Identity, Mode
from codegen.project import project_files
from codegen.ranges import Range
from hartrain.data.simulation import simulate
from hil_tests.rig import power_on
from hil_tests.rig.build import generate_and_build

BOARD = "redbear_blenano2"
NEWTONS = 4096 / 4  # at the supply voltage
WALK = simulate("tip", subjects=1, runs=1, falls=0, drops=0)[0][600:900].channels


def weighing_graph(rate_hz=50, with_pressure=True):
    builder = Builder(rate_hz)
    builder.output("loaded", builder.input("force", Range(0, 4095), 0.25, "N") > 80)
    if with_pressure:
        builder.output("high", builder.input("pressure", Range(30_000, 110_000), 0.01, "hPa") < 90_000)
    return builder.finish()


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return generate_and_build(weighing_graph(), BOARD, tmp_path_factory.mktemp("tip"))


def start(image, channels=WALK, mode=Mode.SEND_SAMPLES, barometer_address=Bmp280.ADDRESS):
    def press(row):
        device.analog = max(channels["force"][row], 0) / NEWTONS

    imu, barometer = Mti(channels, press), Bmp280()
    device = power_on(image, BOARD, {Mti.ADDRESS: imu, barometer_address: barometer})
    device.run(0.002)
    device.send(Message(Kind.MODE, 1, bytes([mode])))
    device.send(Message(Kind.IDENTIFY, 2))
    return device, imu, barometer


def captured(device, messages=None):
    capture = Capture(Identity.parse(device.of_kind(Kind.IDENTITY)[0]))
    for message in device.messages if messages is None else messages:
        capture.take(message)
    return capture


def test_every_channel_arrives_in_two_packets_a_sample(image):
    device, _, _ = start(image)
    device.run(4.2)
    capture = captured(device)
    assert len(capture) >= 200 and capture.lost == 0
    assert device.faults == [Fault.STARTING, Fault.NONE]
    for message in device.of_kind(Kind.SAMPLE):
        assert [len(frame) for frame in message.frames()] == [FRAME_BYTES, FRAME_BYTES]
    sent = WALK | {"force": np.maximum(WALK["force"], 0), "pressure": np.full(300, 1006.53)}
    assert len(capture.identity.channels) == 14
    for name, _, _, scale in capture.identity.channels:
        counts = 1.01 if name == "force" else 0.51
        assert capture.channels()[name][:200] == pytest.approx(sent[name][:200], abs=counts * scale), name


@pytest.mark.parametrize("lost_packets", [[40], [41], [40, 41], [41, 42], range(40, 60)])
def test_the_decoder_notices_lost_packets(image, lost_packets):
    device, _, _ = start(image)
    device.run(1.5)
    packets, number = [], -1
    for message in device.messages:
        for frame in message.frames():
            number += message.kind == Kind.SAMPLE
            if message.kind != Kind.SAMPLE or number not in lost_packets:
                packets.append(frame)
    whole, holed = captured(device), captured(device, Decoder().feed(b"".join(packets)))
    lost_samples = sorted({packet // 2 for packet in lost_packets})
    assert holed.lost == len(lost_samples)
    np.testing.assert_array_equal(holed.time(), np.delete(whole.time(), lost_samples))
    np.testing.assert_array_equal(holed.channels()["roll"], np.delete(whole.channels()["roll"], lost_samples))


def test_pressure_follows_the_data_sheet_over_its_whole_range(image):
    device, _, barometer = start(image, barometer_address=0x77)
    assert barometer.pascals == pytest.approx(100653.27, abs=0.02)
    device.run(0.2)
    for barometer.raw_temperature in (320_000, 519_888, 700_000):
        for barometer.raw_pressure in (370_000, 415_148, 0x80000, 800_000):
            device.run(0.06)
            assert captured(device).channels()["pressure"][-1] * 100 == pytest.approx(
                barometer.pascals, abs=0.6
            )


def unplug(device, address):
    chip = device.bus.chips.pop(address)
    device.run(0.1)
    device.bus.chips[address] = chip


def misread(device, barometer):
    barometer.raw_temperature = 0xFFFFF
    device.run(0.1)
    barometer.raw_temperature = 519_888


@pytest.mark.parametrize(
    ("trouble", "fault"),
    [
        (lambda device, imu, barometer: unplug(device, Mti.ADDRESS), Fault.SENSOR_MISSING),
        (lambda device, imu, barometer: unplug(device, Bmp280.ADDRESS), Fault.SENSOR_MISSING),
        (lambda device, imu, barometer: barometer.power_on(), Fault.SENSOR_STALLED),
        (lambda device, imu, barometer: misread(device, barometer), Fault.BUS_ERROR),
        (lambda device, imu, barometer: setattr(imu, "spoils_next", True), Fault.BUS_ERROR),
        (lambda device, imu, barometer: setattr(imu, "measured", imu.measured + 1), Fault.OVERRUN),
    ],
)
def test_a_fault_is_reported_and_outlived(image, trouble, fault):
    device, imu, barometer = start(image)
    device.run(0.5)
    trouble(device, imu, barometer)
    device.run(1.5)
    # The module counts its samples, so one that a bad transfer lost shows as an overrun too.
    assert device.faults[:3] == [Fault.STARTING, Fault.NONE, fault] and device.faults[-1] == Fault.NONE
    assert set(device.faults[3:]) <= {Fault.NONE, Fault.OVERRUN}
    assert imu.flash_writes == 1


def test_a_model_without_pressure_needs_no_barometer(tmp_path):
    image = generate_and_build(weighing_graph(25, with_pressure=False), BOARD, tmp_path)
    device, _, _ = start(image, barometer_address=0x10)
    device.run(2.05)
    assert device.faults == [Fault.STARTING, Fault.NONE]
    assert len(captured(device)) == 50


def test_a_rate_that_the_module_lacks_is_refused():
    with pytest.raises(InputError, match="runs at 30 Hz, and a tip at 10, 20, 25, 50 Hz"):
        project_files(weighing_graph(30), board=BOARD)
