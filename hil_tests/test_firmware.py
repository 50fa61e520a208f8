"""The shipped images on emulated boards: samples go in as sensor registers, and frames and a pin come out."""

import struct

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.emulation.chips.adxl345 import Adxl345
from codegen.emulation.chips.bmp280 import Bmp280
from codegen.emulation.chips.bus import RegisterChip
from codegen.ir.reference import Reference
from codegen.link.frames import Kind, Message
from codegen.link.messages import Fault, Flag, Mode, State, Technical
from codegen.ranges import Range
from codegen.resources import resource_folder
from hil_tests.rig import power_on
from hil_tests.rig.board import run_linked
from hil_tests.rig.build import build, generate_and_build
from hil_tests.rig.wrist import (
    GRAPH,
    MOVING,
    STILL,
    accelerometer,
    as_inputs,
    assert_equals_reference,
    fall_graph,
    motion,
    start,
    streamed_outputs,
    streamed_samples,
)

NRF52 = "redbear_blenano2"
SHAKEN, CALM = 300, 2
PARALYSIS, FALL = 1, 2

on_both_ports = pytest.mark.parametrize("board", ["uno", NRF52])


def last_state(device):
    states = map(State.parse, device.of_kind(Kind.STATE))
    return [state for state in states if Flag.RELAYED not in state.flags][-1]


def with_fall(rows, *samples):
    rows[list(samples), 2] = 1000
    return rows


@pytest.mark.parametrize("board", ["uno", "megaatmega2560", NRF52, "nrf52_dk", "nrf52840_dk"])
def test_frames_and_the_alarm_pin_match_the_reference(wrist_image, board):
    rows = with_fall(motion((40, SHAKEN), (60, CALM)), 60)
    rows[10, :2] = -1024, 1023
    device, _ = start(wrist_image(board), board, rows)
    expected = Reference(GRAPH).run(as_inputs(rows))
    pin = {}
    while (steps := len(device.of_kind(Kind.OUTPUT))) < len(rows):
        assert device.now < 5
        pin.setdefault(steps - 1, device.is_alarm_on)
        device.run(0.005)

    np.testing.assert_array_equal(streamed_samples(device)[: len(rows)], rows)
    assert_equals_reference(streamed_outputs(device), as_inputs(rows))
    del pin[-1]
    assert len(pin) > 90 and list(pin.values()) == list(expected["alarm"][list(pin)] != 0)
    assert {(alarm.sample, alarm.code) for alarm in device.alarms} == {(60, FALL)}
    assert device.faults == [Fault.STARTING, Fault.NONE]
    reported = [report for report in device.reports if report.samples]
    assert len(reported) >= 3
    assert [r.activity for r in reported] == [expected["activity"][r.samples - 1] for r in reported]


@on_both_ports
def test_it_sleeps_between_samples(wrist_image, board):
    device, _ = start(wrist_image(board), board, motion((100, SHAKEN)), Mode.WATCH)
    device.run(4)
    assert device.asleep_us > 0.7 * 4e6


@on_both_ports
def test_an_alarm_is_repeated_until_it_is_delivered_and_stands_until_it_is_answered(wrist_image, board):
    device, _ = start(wrist_image(board), board, with_fall(motion((400, CALM)), 10, 200))
    device.run(4)
    first, first_state = device.alarms, last_state(device)
    assert len(first) >= 4 and len(set(first)) == 1 and device.is_alarm_on

    device.press_button()
    repeats = len(device.alarms)
    device.run(2)
    assert len(device.alarms) == repeats and not device.is_alarm_on
    assert streamed_outputs(device)["alarm"][-1] == 0

    device.run_until(lambda: device.alarms[-1].sample == 200)
    device.send(first_state.answer())
    device.run(0.5)
    assert device.is_alarm_on, "a late answer to the first alarm must not silence the second"
    device.send(device.alarms[-1].acknowledgement)
    device.run(0.2)
    repeats = len(device.alarms)
    device.run(1.5)
    assert len(device.alarms) == repeats and device.is_alarm_on and device.reports[-1].alarm == FALL
    device.send(last_state(device).answer())
    device.run(0.5)
    assert not device.is_alarm_on and device.reports[-1].alarm == 0


def test_a_jammed_button_silences_nothing(wrist_image):
    device, _ = start(wrist_image(NRF52), NRF52, with_fall(motion((60, CALM)), 20))
    device.is_button_down = True
    device.run(2)
    assert device.is_alarm_on


@pytest.mark.parametrize(("mover", "sufferer"), [("uno", NRF52), (NRF52, "uno")])
def test_two_linked_bracelets_raise_the_alarm_on_the_still_wrist(wrist_image, mover, sufferer):
    left, _ = start(wrist_image(mover), mover, motion((200, SHAKEN)))
    rows = motion((50, SHAKEN), (150, CALM))
    right, _ = start(wrist_image(sufferer), sufferer, rows)
    run_linked(left, right, 6)

    assert right.is_alarm_on and {alarm.code for alarm in right.alarms} == {PARALYSIS}
    assert left.is_alarm_on and not left.alarms
    assert streamed_outputs(left)["peer"][-1] == STILL
    # The reference, told the peer's status on the samples where the board had heard it.
    outputs = streamed_outputs(right)
    assert_equals_reference(outputs, as_inputs(rows[: len(outputs)]) | {"peer_status": outputs["peer"]})

    left.press_button()
    run_linked(left, right, 1.5)
    assert not left.is_alarm_on and not right.is_alarm_on


def test_a_lost_link_makes_the_peer_unknown_and_raises_no_alarm(wrist_image):
    left, _ = start(wrist_image("uno"), "uno", motion((400, SHAKEN)))
    right, _ = start(wrist_image(NRF52), NRF52, motion((75, SHAKEN), (300, CALM)))
    run_linked(left, right, 2)
    assert streamed_outputs(right)["peer"][-1] == MOVING
    run_linked(left, right, 5, is_up=False)
    assert streamed_outputs(right)["peer"][-1] == 0 and not right.is_alarm_on
    run_linked(left, right, 4)
    assert right.is_alarm_on


@on_both_ports
def test_an_unplugged_sensor_is_a_fault_and_never_stillness(wrist_image, board):
    peer, _ = start(wrist_image(NRF52), NRF52, motion((400, SHAKEN)))
    rows = motion((400, SHAKEN), seed=1)
    device, sensor = start(wrist_image(board), board, rows)
    run_linked(device, peer, 1.5)
    del device.bus.chips[Adxl345.ADDRESS]
    run_linked(device, peer, 0.1)
    steps, statuses = len(streamed_outputs(device)), len(device.of_kind(Kind.STATUS))
    run_linked(device, peer, 4)

    assert (device.reports[-1].fault, device.reports[-1].activity) == (Fault.SENSOR_MISSING, None)
    assert (len(streamed_outputs(device)), len(device.of_kind(Kind.STATUS))) == (steps, statuses)
    assert not device.alarms and streamed_outputs(peer)["peer"][-1] == 0
    assert last_state(device).technical == Technical.SENSOR

    sensor.power_on()
    device.bus.chips[Adxl345.ADDRESS] = sensor
    device.run(2)
    assert device.reports[-1].fault == Fault.NONE
    activity = streamed_outputs(device)["activity"]
    assert len(activity) > steps + 10
    without_the_gap = Reference(GRAPH).run(as_inputs(streamed_samples(device)))
    np.testing.assert_array_equal(activity, without_the_gap["activity"][: len(activity)])


@on_both_ports
@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda device, sensor: sensor.hurry(40), Fault.OVERRUN),
        (lambda device, sensor: sensor.power_on(), Fault.SENSOR_STALLED),
        (lambda device, sensor: setattr(device.bus, "refuses_data", True), Fault.BUS_ERROR),
    ],
    ids=["overrun", "brown-out", "bus error"],
)
def test_a_fault_is_reported_and_recovered_from_and_the_alarm_outlives_it(wrist_image, board, spoil, fault):
    device, sensor = start(wrist_image(board), board, with_fall(motion((300, CALM)), 3))
    device.run(0.5)
    spoil(device, sensor)
    device.run_until(lambda: device.reports[-1].fault != Fault.NONE, 2)
    device.bus.refuses_data = False
    device.run(1.5)
    assert device.faults == [Fault.STARTING, Fault.NONE, fault, Fault.NONE]
    assert device.is_alarm_on and device.reports[-1].alarm == FALL


@on_both_ports
def test_the_fifo_bridges_a_second_without_a_read(wrist_image, board):
    device, sensor = start(wrist_image(board), board, motion((100, SHAKEN)))
    device.run(0.5)
    sensor.hurry(25)
    device.run(0.5)
    assert sensor.popped == list(range(len(sensor.popped))) and len(sensor.popped) > 40
    assert device.faults == [Fault.STARTING, Fault.NONE]


def test_a_stuck_bus_is_a_fault_and_not_a_hang(wrist_image):
    device, _ = start(wrist_image(NRF52), NRF52, motion((100, CALM)))
    device.run(0.5)
    device.is_bus_stuck = True
    device.run(5)
    device.is_bus_stuck = False
    device.run(1.5)
    assert device.faults == [Fault.STARTING, Fault.NONE, Fault.BUS_ERROR, Fault.NONE]
    assert device.is_watchdog_running


@on_both_ports
def test_the_sensor_is_found_at_either_address_and_no_other_chip_passes_for_it(wrist_image, board):
    device = power_on(wrist_image(board), board, {0x53: RegisterChip()})
    device.run(1.5)
    device.bus.chips[0x1D] = Adxl345(motion((10, CALM)))
    device.run(1.5)
    assert device.faults == [Fault.STARTING, Fault.SENSOR_MISSING, Fault.NONE]


def test_time_runs_on_when_the_counter_wraps(wrist_image):
    device, _ = start(wrist_image(NRF52), NRF52, motion((10, CALM)), Mode.WATCH)
    device._rtc_started_us -= 510e6  # of 512 s
    device.run(6)
    beats = np.diff([report.uptime_ms for report in device.reports[-4:]])
    assert np.all(np.abs(beats - 1000) < 30) and device.reports[-1].uptime_ms > 514_000
    assert device.reports[-1].fault == Fault.NONE


def test_a_fall_is_latched_for_a_model_without_an_alarm_and_the_axes_are_turned(tmp_path):
    graph = fall_graph(50, limit=512, counts_per_g=64)
    rows = motion((200, CALM))
    rows[30, 0] = -1500
    device, _ = start(generate_and_build(graph, NRF52, tmp_path, axes="y,z,-x"), NRF52, rows)
    device.run(3)
    turned = np.column_stack([rows[:, 1] >> 2, rows[:, 2] >> 2, -(rows[:, 0] >> 2)])
    np.testing.assert_array_equal(streamed_samples(device)[:140], turned[:140])
    assert streamed_outputs(device, graph)["fall"].sum() == 1
    assert device.is_alarm_on and {(alarm.sample, alarm.code) for alarm in device.alarms} == {(30, 1)}
    device.press_button()
    assert not device.is_alarm_on


def test_a_damaged_model_fails_its_self_test_and_never_runs(tmp_path):
    generate_and_build(GRAPH, NRF52, tmp_path)
    source = tmp_path / "src/model.c"
    source.write_text(source.read_text().replace("> 900", "> 300"))
    device, _ = start(build(tmp_path, NRF52), NRF52, motion((50, SHAKEN)))
    device.run(2.5)
    assert device.faults == [Fault.STARTING, Fault.SELF_TEST] and not device.of_kind(Kind.OUTPUT)


_FILLED_IN = """
#include "../port.h"
#include "../sensor.h"

static uint32_t last_ms;

ht_fault_t ht_sensor_start(void)
{
    return HT_FAULT_NONE;
}

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    uint16_t counts = 0;
    const ht_fault_t fault = ht_port_analog_read(&counts);
    *is_new = ht_port_milliseconds() - last_ms >= 25;
    last_ms += *is_new ? 25 : 0;
    *sample = (ht_sample_t){.acc_z = (int16_t)counts};
    return fault;
}
"""


@on_both_ports
def test_a_custom_driver_is_a_fault_until_it_is_filled_in(tmp_path, board):
    device, _ = start(generate_and_build(fall_graph(40), board, tmp_path, sensor="custom"), board, [])
    device.run(1.5)
    assert device.faults == [Fault.STARTING, Fault.NO_DRIVER]

    (tmp_path / "src/firmware/sensors/custom.c").write_text(_FILLED_IN)
    device, _ = start(generate_and_build(fall_graph(40), board, tmp_path, sensor="custom"), board, [])
    device.analog = 0.25
    device.run(1.5)
    assert device.faults == [Fault.STARTING, Fault.NONE] and device.is_alarm_on
    assert abs(streamed_samples(device)[-1, 2] - 1024) <= 4


def test_a_users_board_file_sets_the_pins_and_the_start_of_flash(tmp_path):
    text = (resource_folder("boards") / "nrf52840_dk.toml").read_text()
    for before, after in [
        ("alarm = 13", "alarm = 41"),
        ("button = 11", "button = 34"),
        ("flash_bytes = 1_048_576", "flash_bytes = 815_104"),
        ("[firmware]", "[firmware]\nflash_origin = 0x26000"),
    ]:
        assert before in text
        text = text.replace(before, after)
    board = tmp_path / "mine.toml"
    board.write_text(text)
    device, _ = start(
        generate_and_build(GRAPH, board, tmp_path / "fw"), board, with_fall(motion((99, CALM)), 5)
    )
    device.run(1)
    assert device.is_alarm_on
    device.press_button()
    assert not device.is_alarm_on


@on_both_ports
def test_a_model_that_reads_pressure_gets_the_barometer_too(tmp_path, board):
    builder = Builder(25)
    builder.output("upright", accelerometer(builder)[2] > 200)
    builder.output("high", builder.input("pressure", Range(30_000, 110_000), 0.01, "hPa") < 90_000)
    rows = motion((100, SHAKEN))
    device, _ = start(generate_and_build(builder.finish(), board, tmp_path), board, rows)
    device.run(0.5)
    device.bus.chips[Bmp280.ADDRESS] = barometer = Bmp280()
    device.run(2)
    assert device.faults == [Fault.STARTING, Fault.SENSOR_MISSING, Fault.NONE]
    *acceleration, pascals = struct.unpack("<3hi", device.of_kind(Kind.SAMPLE)[20].payload)
    assert acceleration == list(rows[20]) and abs(pascals - barometer.pascals) < 1


def test_a_higher_priority_alarm_replaces_one_that_nobody_answered(wrist_image):
    device, _ = start(wrist_image(NRF52), NRF52, with_fall(motion((130, CALM)), 100))
    while device.now < 5:
        device.send(Message(Kind.STATUS, 0, bytes([MOVING])))
        device.run(0.5)
    assert list(dict.fromkeys(alarm.code for alarm in device.alarms)) == [PARALYSIS, FALL]


def test_set_worn_reaches_the_model(tmp_path):
    builder = Builder(25)
    worn, z = builder.input("worn", Range(0, 1), default=1), accelerometer(builder)[2]
    builder.output("fall", worn & (z > 900))
    generate_and_build(builder.finish(), NRF52, tmp_path)
    main = tmp_path / "src/firmware/ports/nrf52/main.c"
    main.write_text(
        main.read_text().replace(
            "ht_app_poll(&app);", "ht_app_set_worn(&app, app.samples > 20); ht_app_poll(&app);"
        )
    )
    device, _ = start(build(tmp_path, NRF52), NRF52, with_fall(motion((50, CALM)), 10, 40))
    device.run(2.2)
    assert {alarm.sample for alarm in device.alarms} == {40}


@on_both_ports
def test_an_alarm_and_a_calibration_outlast_the_power_and_the_model_outlasts_a_reset(wrist_image, board):
    device, _ = start(wrist_image(board), board, with_fall(motion((400, SHAKEN)), 5), Mode.WATCH)
    device.send(Message(Kind.CALIBRATE, 2, struct.pack("<h", 30_000)))  # nothing counts as movement
    device.run(1.5)
    fall = last_state(device)
    for loses_power in (False, True):
        device.reset(loses_power=loses_power)
        device.is_button_down = True  # at boot, it answers nothing
        device.run(0.5)
        device.is_button_down = False
        device.send(Message(Kind.MODE, 1, bytes([Mode.SEND_OUTPUTS])))
        device.run(1.5)
        state, output = last_state(device), streamed_outputs(device)[-1]
        assert (state.number, state.alarm, state.technical) == (fall.number, FALL, 0) and device.is_alarm_on
        assert (output["activity"], output["alarm"]) == (0, 0 if loses_power else FALL)
    device.press_button()
    device.run(0.5)
    device.reset(loses_power=True)
    device.run(1.5)
    assert not device.is_alarm_on and not last_state(device).is_alarming


@on_both_ports
def test_a_bus_error_at_the_impact_loses_no_fall(wrist_image, board):
    device, sensor = start(wrist_image(board), board, with_fall(motion((100, CALM)), 30), Mode.WATCH)
    device.run(1)
    device.bus.refuses_data = True
    device.run(0.6)
    device.bus.refuses_data = False
    device.run(1)
    assert device.alarms[0].sample == 30 and sensor.popped == list(range(len(sensor.popped)))
