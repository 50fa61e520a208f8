"""Faults of the sensor and its bus."""

from ctypes import c_uint8

import pytest

from codegen.builder import Builder
from codegen.link.messages import Fault, Report, Technical
from codegen.ranges import UINT16
from hil_tests.rig.wrist import accelerometer
from tests.firmware.wrists import Puppet, Wrist, image_of


def missed(wrist):
    """Samples that the model has not had."""
    steps = int(wrist.outputs()["steps"])
    return int(wrist.now * 25) - steps


@pytest.mark.parametrize("errors", [1, 2, 3, 25])
def test_a_short_run_of_bus_errors_is_reported_and_loses_no_sample(errors):
    wrist = Puppet()
    wrist.bus_errors = errors
    wrist.run(3)
    assert missed(wrist) <= 1 and wrist.sensor_starts == 1 and wrist.flashes == 0
    assert Fault.BUS_ERROR in {report.fault for report in wrist.parsed(Report)}


def test_a_long_gap_is_a_technical_alarm_and_the_model_neither_counts_nor_forgets():
    wrist = Puppet()
    wrist.run(20)
    steps = wrist.outputs()["steps"]
    wrist.is_unplugged = True
    wrist.run(100)
    assert (wrist.state.technical, wrist.state.status, wrist.flashes_a_bar()) == (Technical.SENSOR, 0, 1)
    wrist.is_unplugged = False
    wrist.run(8)
    assert 6 * 25 < wrist.outputs()["steps"] - steps <= 8.2 * 25 and wrist.state.technical == 0


def test_a_model_without_alarms_starts_afresh_after_a_long_gap_only():
    builder = Builder(25)
    builder.output("steps", (accelerometer(builder)[2] > 0).accumulate(UINT16.range))
    wrist = Wrist(image_of(builder.finish()), [[0, 0, 256]])
    for gap, is_kept in ((2, True), (6, False)):
        wrist.run(20)
        wrist.is_unplugged = True
        wrist.run(gap)
        wrist.is_unplugged = False
        wrist.run(3)
        assert (wrist.outputs()["steps"] > 400) == is_kept


def test_a_sensor_that_fails_every_other_second_is_a_technical_alarm():
    wrist = Puppet()
    for _ in range(8):
        wrist.bus_errors = 10
        wrist.run(2)
    assert wrist.state.technical == Technical.SENSOR


@pytest.mark.parametrize("stuck", [(0, 0, 0), (-1, -1, -1), (1023, 1023, 1023), (0, -1024, 0)])
def test_a_sensor_stuck_at_what_no_resting_arm_gives_is_a_fault(stuck):
    wrist = Puppet()
    wrist.run(5)
    steps = wrist.outputs()["steps"]
    wrist.play([[*stuck, 0, 0]])
    wrist.run(600)
    assert (wrist.state.fault, wrist.state.technical) == (Fault.SENSOR_STUCK, Technical.STUCK)
    assert wrist.flashes_a_bar() == 2 and wrist.state.status == 0
    wrist.cue(0)
    wrist.run(1.5)
    assert wrist.outputs()["steps"] - steps < 5 * 25 and wrist.state.fault == Fault.NONE


def test_one_value_of_about_1_g_is_suspect_after_a_minute_but_never_stops_the_model():
    wrist = Puppet()
    wrist.play([[148, -148, 148, 0, 0]])
    wrist.run(58)
    assert wrist.state.technical == 0
    wrist.run(4)
    assert wrist.state.technical == Technical.STUCK and missed(wrist) <= 1
    wrist.is_worn = False
    wrist.run(6)
    assert wrist.state.technical == 0


def test_a_reset_keeps_the_models_state_and_a_loss_of_power_does_not():
    wrist = Puppet()
    wrist.run(20)
    wrist.reset()
    wrist.run(1)
    assert missed(wrist) <= 1
    wrist.cut_power(0)
    wrist.run(1)
    assert wrist.outputs()["steps"] < 30


def test_ram_that_a_reset_has_damaged_is_not_believed():
    wrist = Puppet()
    for byte in range(0, 40, 3):
        wrist.run(5)
        wrist.reset()
        (c_uint8 * 40).in_dll(wrist.library, "ht_retained")[byte] ^= 4
        wrist.run(1)
        assert wrist.outputs()["steps"] < 30 and wrist.raised == []
