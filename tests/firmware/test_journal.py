"""The alarm and the calibration in flash and EEPROM."""

import struct

import pytest

from codegen.link.frames import Kind, Message
from codegen.link.messages import Mode, Technical
from tests.firmware.wrists import FALL, PARTIAL, STORES, Puppet, Wrist, image_of, puppet_graph

SLOT_BYTES = 36
on_both_stores = pytest.mark.parametrize("store", STORES)


def calibrate(wrist, limit):
    wrist.send(Message(Kind.CALIBRATE, 9, struct.pack("<H", limit)))


def after_power_loss(wrist):
    wrist.cut_power(0)
    wrist.run(0.1)
    return wrist.outputs()["limit"], wrist.report.alarm


@on_both_stores
def test_power_may_fail_at_any_byte_of_any_write_or_erase(store):
    """Small pages, so that the ring is gone round many times."""
    wrist, stored = Puppet(store=store, HT_STORE_PAGE_BYTES=112), 400
    wrist.pulse(PARTIAL)
    for limit in range(1, 500):
        wrist.bytes_to_halt, halts = limit * 7 % 160 + 1, wrist.halts
        calibrate(wrist, limit)
        wrist.bytes_to_halt = 0
        is_confirmed = Message(Kind.DONE, 9) in wrist.listen()
        assert is_confirmed == (wrist.halts == halts)
        found, alarm = after_power_loss(wrist)
        assert found in ({limit} if is_confirmed else {limit, stored}) and alarm == PARTIAL
        stored = found
    assert wrist.halts > 100 and wrist.raised == [PARTIAL] and wrist.state.technical == 0


@on_both_stores
@pytest.mark.parametrize("byte", [1, 20, SLOT_BYTES])
def test_a_reset_in_the_write_of_an_alarm_loses_nothing(store, byte):
    wrist = Puppet(store=store)
    wrist.bytes_to_halt, wrist.halt_is_reset = byte, True
    wrist.pulse(FALL)
    assert wrist.halts == 1 and after_power_loss(wrist) == (400, FALL) and wrist.raised == [FALL]


def test_nobody_hears_of_an_alarm_before_it_is_stored():
    wrist = Puppet()
    wrist.bytes_to_halt = 1
    wrist.play([[0, 0, 256, 0, 0]] * 30 + [[0, 0, 256, FALL, 0]] + [[0, 0, 256, 0, 0]] * 99)
    wrist.run(1)
    assert wrist.halts == 1 and wrist.raised == [] and wrist.repeats == 0


@pytest.mark.parametrize(("store", "slots"), [("flash", 2 * (4096 // SLOT_BYTES)), ("eeprom", 28)])
def test_wear_is_spread_and_nothing_is_written_without_a_change(store, slots):
    wrist = Puppet(store=store)
    for limit in range(3 * slots):
        calibrate(wrist, limit)
    assert max(wrist.wear) == 3
    wear = sum(wrist.wear), bytes(wrist.store)
    for _ in range(5):
        assert after_power_loss(wrist) == (limit, 0)
        calibrate(wrist, limit)
        wrist.run(100)
    assert (sum(wrist.wear), bytes(wrist.store)) == wear


@on_both_stores
def test_an_answer_is_stored_too_and_numbers_count_on(store):
    wrist = Puppet(store=store)
    wrist.pulse(FALL)
    number = wrist.state.number
    wrist.press()
    assert after_power_loss(wrist) == (400, 0)
    wrist.pulse(FALL)
    assert wrist.state.number == number + 1


@on_both_stores
def test_broken_storage_is_a_technical_alarm_and_stops_no_alarm(store):
    wrist = Puppet(store=store)
    calibrate(wrist, 7)
    wrist.is_store_broken = True
    calibrate(wrist, 8)
    wrist.run(0.5)
    assert wrist.state.technical == Technical.STORAGE and wrist.flashes_a_bar() == 5
    wrist.pulse(FALL)
    assert wrist.raised == [FALL] and after_power_loss(wrist) == (7, 0)


def test_a_replays_calibration_is_not_the_wearers():
    wrist = Puppet()
    calibrate(wrist, 7)
    wrist.send(Message(Kind.MODE, 1, bytes([Mode.REPLAY])))
    calibrate(wrist, 8)
    wrist.reset()
    wrist.run(0.1)
    assert wrist.outputs()["limit"] == 7 and after_power_loss(wrist) == (7, 0)


def test_another_models_record_is_ignored():
    old = Puppet()
    calibrate(old, 7)
    old.pulse(FALL)
    new = Wrist(image_of(puppet_graph().calibrated({"limit": 5})), [[0, 0, 256, 0, 0]])
    new.store = old.store
    assert after_power_loss(new) == (5, 0)
    calibrate(new, 6)
    assert after_power_loss(new) == (6, 0)


def test_without_storage_an_alarm_after_a_loss_of_power_has_another_number():
    wrist = Puppet(HT_STORE_PAGE_BYTES=0)
    wrist.pulse(FALL)
    assert after_power_loss(wrist) == (400, 0)
    wrist.run(5)
    wrist.pulse(FALL)
    assert wrist.raised == [FALL, FALL] and wrist.state.technical == 0
