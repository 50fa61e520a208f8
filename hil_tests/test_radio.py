"""Two wrists and a carer: the real application, its radio and the monitor, over bumble and rootcanal."""

import json
from pathlib import Path

import bleak
import numpy as np
import pandas as pd
import pytest

from codegen.ir.calibration_file import calibration_text
from codegen.link import LinkError, ble, connect
from codegen.link.frames import Kind, Message
from codegen.link.messages import Flag, Mode, Technical
from hartrain.data.folder import load_recordings
from hartrain.data.simulation import simulate
from hartrain.model import Model
from hartrain.monitor import connection
from hartrain.runtime.streams import input_streams
from hil_tests.rig.wrist import GRAPH, motion

pytest.importorskip("rootcanal", reason="rootcanal is built for x86-64 Linux and macOS only")

from hil_tests.radio_rig.carer import watching
from hil_tests.radio_rig.room import Room, build_radio_image

STILL, MOVING = motion((997, 3)), motion((997, 300))
IMPACT = STILL + np.array([0, 0, 700])
FAR = 100  # metres


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return build_radio_image(GRAPH, tmp_path_factory.mktemp("radio"))


@pytest.fixture
def room(monkeypatch):
    monkeypatch.setattr(connection, "RETRY_SECONDS", 0.1)
    with Room() as room:
        yield room


@pytest.fixture
def computer(room, monkeypatch):
    computer = room.add_computer(0xC0)
    computer.serve_bleak(monkeypatch)
    return computer


def hear_each_other(one, other):
    return all(
        b.number in a.states and Technical.SILENT not in a.states[b.number].technical
        for a, b in ((one, other), (other, one))
    )


def is_at_rest(link):
    return 0.28 < link.interval < 0.31


def make_pair(room, image, numbers=(1, 2), metres=0.0):
    wrists = [room.add(image, STILL, number, metres) for number in numbers]
    room.hold_buttons(*wrists)
    room.until(lambda: hear_each_other(*wrists))
    return wrists


def pair_computer(wrist):
    with connect(wrist.url):
        pass


def close_windows(room, *wrists):
    for wrist in wrists:
        wrist.cut_power()
    room.wait(12)
    room.until(lambda: hear_each_other(*wrists))


@pytest.fixture
def wrists(room, image, computer):
    """Paired with each other and with the computer, and then reset. The second calls the first."""
    wrists = make_pair(room, image)
    for wrist in wrists:
        pair_computer(wrist)
    close_windows(room, *wrists)
    return wrists


def fall(wrist):
    wrist.room.call(lambda: wrist.board.play(IMPACT))
    wrist.room.until(lambda: wrist.state.is_alarming)
    wrist.room.call(lambda: wrist.board.play(STILL))


def test_wrists_pair_only_in_the_window_and_when_held_together(room, image):
    one, other = room.add(image, STILL, 1), room.add(image, MOVING, 2, metres=3)
    room.hold_buttons(one, other)
    room.wait(5)
    assert not room.air.links, "too far apart"
    one.cut_power()
    other.place.metres = 0
    room.wait(5)
    assert not room.air.links, "only one window is open"
    assert not one.shows_alarm

    room.hold_buttons(one)
    room.until(lambda: one.state.is_alarming)  # it has heard the other move
    room.until(lambda: other.shows_alarm)
    room.hold_buttons(other, seconds=0.2)
    room.until(lambda: not one.shows_alarm and not other.shows_alarm)


@pytest.mark.parametrize("connected", [0, 1])
def test_one_connection_hears_and_answers_both_wrists(room, wrists, connected, tmp_path):
    near, far = wrists[connected], wrists[1 - connected]
    with watching([near.url], tmp_path / "log") as carer:
        room.until(lambda: carer.hears(1, 2))
        room.until(lambda: [is_at_rest(link) for link in list(room.air.links.values())] == [True, True])
        fall(far)
        room.until(lambda: near.shows_alarm, 0.5)
        room.until(lambda: Flag.DELIVERED in far.state.flags)
        room.wait(3)
        assert carer.told("alarm") == [(far.number, "fall")]
        assert near.board.is_alarm_on and far.board.is_alarm_on, "delivery is no answer"
        carer.answer()
        room.until(lambda: carer.told("cleared") and not near.shows_alarm and not far.shows_alarm)


def test_an_unpaired_device_hears_nothing_and_changes_nothing(room, wrists, monkeypatch):
    wrist, stranger = wrists[0], room.add_computer(0xBAD)
    stranger.serve_bleak(monkeypatch)
    fall(wrist)
    with pytest.raises(LinkError, match=r"not paired.*pairing window"):
        pair_computer(wrist)

    heard, commands = (
        [],
        [
            wrist.state.answer(),
            Message(Kind.MODE, 1, bytes([Mode.REPLAY])),
            Message(Kind.CALIBRATE, 2, bytes(2)),
            Message(Kind.STATUS, 3, b"\2"),
        ],
    )

    async def connect_without_pairing():
        client = bleak.BleakClient(await bleak.BleakScanner.find_device_by_name("hartrain-00000001"))
        await client.connect()
        await client.start_notify(ble.UART_TX, lambda _, data: heard.append(data))
        for command in commands:
            await client.write_gatt_char(ble.UART_RX, bytes(command), response=False)
        return client

    client = room.call(connect_without_pairing)
    room.wait(3)
    assert not heard
    assert wrist.state.is_alarming and not wrist.state.fault and wrist.state.activity == 0
    room.until(lambda: not client.is_connected, 15)  # nor may it keep the connection


def test_a_second_pair_nearby_changes_nothing(room, image, wrists, tmp_path):
    room.hold_buttons(*wrists)  # even with all four windows open, side by side
    others = make_pair(room, image, (3, 4))
    with watching([wrists[0].url], tmp_path / "log") as carer:
        room.until(lambda: carer.hears(1, 2))
        room.call(lambda: others[1].board.play(MOVING))
        room.until(lambda: others[0].state.is_alarming)
        room.wait(5)
    assert [set(each.states) for each in (*wrists, *others)] == [{1, 2}, {1, 2}, {3, 4}, {3, 4}]
    assert not carer.told("alarm") and not any(each.shows_alarm for each in wrists)


def test_a_wrist_walks_out_of_range_and_returns_with_an_alarm(room, wrists, tmp_path):
    home, away = wrists
    with watching([home.url], tmp_path / "log", silent_seconds=5) as carer:
        room.until(lambda: carer.hears(1, 2))
        away.place.metres = FAR
        room.until(lambda: (2, "silent") in carer.told("alarm"), 200)
        assert Technical.PEER_LOST in home.state.technical
        fall(away)
        away.place.metres = 0
        room.until(lambda: (2, "silent") in carer.told("cleared") and Flag.DELIVERED in away.state.flags)
        room.wait(3)
    assert carer.told("alarm") == [(2, "silent"), (2, "fall")]


def test_a_carer_who_connects_late_to_both_wrists_sees_one_alarm(room, wrists, tmp_path):
    fall(wrists[1])
    room.wait(5)
    with watching([wrist.url for wrist in wrists], tmp_path / "log") as carer:
        room.until(lambda: all(port.is_described for port in carer.watch.ports.values()))
        room.wait(3)
        assert carer.told("alarm") == [(2, "fall")]
        room.hold_buttons(wrists[0], seconds=0.2)
        room.until(lambda: carer.told("cleared") == [(2, "fall")] and not wrists[1].shows_alarm)


def test_an_alarm_outlasts_a_reset_of_either_wrist_and_of_the_computer(room, wrists, computer, tmp_path):
    with watching([wrists[0].url], tmp_path / "log") as carer:
        room.until(lambda: carer.hears(1, 2))
        fall(wrists[1])
        room.until(lambda: carer.told("alarm"))
        for wrist in wrists:
            wrist.cut_power(1)
            room.wait(6)
            room.until(lambda: hear_each_other(*wrists) and len(room.air.links) == 2)
        room.until(lambda: sum(each["event"] == "connected" for each in carer.events) == 2)
    assert carer.told("alarm").count((2, "fall")) == 1 and (2, "fall") not in carer.told("cleared")

    room.call(computer.power_on)
    with watching([wrists[0].url], tmp_path / "log") as carer:
        room.until(lambda: carer.told("alarm") == [(2, "fall")])
        carer.answer()
        room.until(lambda: not any(wrist.shows_alarm for wrist in wrists))


def test_an_alarm_that_nobody_hears_lets_the_radio_rest_and_stays_easy_to_find(room, wrists, tmp_path):
    def paces():
        (link,) = room.air.links.values()
        return is_at_rest(link), [wrist.stack.advertising_ms for wrist in wrists]

    room.until(lambda: paces() == (True, [1000, 1000]))
    fall(wrists[1])
    room.until(lambda: paces() == (False, [100, 100]), 5)
    room.until(lambda: paces() == (True, [500, 500]), 40)
    began, polls = room.call(lambda: (room.air.now, wrists[1].board.polls))
    room.wait(3)
    assert room.call(lambda: (wrists[1].board.polls - polls) / (room.air.now - began)) < 20
    with watching([wrists[0].url], tmp_path / "log") as carer:
        room.until(lambda: carer.told("alarm") == [(2, "fall")])
        room.until(lambda: [wrist.stack.advertising_ms for wrist in wrists] == [1000, 1000], 10)


def test_a_lost_wrist_is_replaced_and_does_not_get_back_in(room, image, wrists):
    kept, lost = wrists
    lost.place.metres = FAR
    room.until(lambda: Technical.PEER_LOST in kept.state.technical)
    spare = room.add(image, STILL, 3)
    room.hold_buttons(kept, spare)
    room.until(lambda: hear_each_other(kept, spare))
    lost.place.metres = 0
    fall(lost)
    room.wait(10)
    assert hear_each_other(kept, spare) and not kept.shows_alarm


def test_the_gesture_made_twice_forgets_every_bond(room, wrists):
    room.hold_buttons(wrists[0])
    room.hold_buttons(wrists[0])
    room.until(lambda: Technical.PEER_LOST in wrists[1].state.technical)
    assert not wrists[0].flash.bonds.all_keys


def test_scan_and_record_through_bleak(cli, room, image, computer, tmp_path, monkeypatch):
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    wrist, _ = room.add(image, MOVING, 0xA1), room.add(image, STILL, 0xA2)
    room.hold_buttons(wrist)
    room.speed, found = 1, {}  # a scan takes real seconds, in which the window must not close

    def has_found_both():
        scanned = json.loads(cli("scan", "--seconds", 0.5, "--json").stdout)["bluetooth"]
        found.update({each["port"]: each["is_pairing"] for each in scanned})
        return len(found) == 2

    room.until(has_found_both, 30)
    assert found == {wrist.url: True, "ble://hartrain-000000A2": False}
    room.speed = 5

    cli("record", "--port", wrist.url.upper(), "-o", tmp_path / "walk.csv", "--seconds", 4)
    (recording,) = load_recordings([tmp_path / "walk.csv"])
    counts = np.rint(np.column_stack(list(recording.channels.values())) * 256)
    (first,) = np.flatnonzero((counts[0] == MOVING).all(axis=1))
    np.testing.assert_array_equal(counts, MOVING.take(first + np.arange(100), axis=0, mode="wrap"))

    monkeypatch.setattr(ble, "FIND_SECONDS", 0.2)
    missing = cli("record", "--port", "ble://nobody", "-o", tmp_path / "none.csv", exit_code=2)
    assert "hartrain scan" in missing.output


def test_verify_and_calibrate_through_bleak(cli, room, image, computer, tmp_path, monkeypatch):
    monkeypatch.setattr("codegen.verification.port._SAMPLES_A_STRESS_SIGNAL", 5)
    model, numbers = tmp_path / "model.json", tmp_path / "calibration.json"
    Model(GRAPH).save(model)
    numbers.write_text(calibration_text(GRAPH, {"threshold": 30_000}))
    wrist = room.add(image, MOVING, 0xA1)
    calibrate = "calibrate", model, "--from", numbers, "--port", wrist.url
    assert "pairing window" in cli(*calibrate, exit_code=2).output
    assert wrist.state.activity == 1

    room.hold_buttons(wrist)
    pair_computer(wrist)
    room.speed = 2  # a replay ends if its host is held up for 5 s of the room's time
    assert "passed" in cli("verify", model, "--port", wrist.url).stdout
    room.until(lambda: wrist.state.activity == 1, 3)  # back with its wearer at once
    room.speed = 10
    cli(*calibrate)
    room.until(lambda: wrist.state.activity == 0, 3)


def test_a_replay_is_an_alarm_and_ends_when_its_host_walks_away(room, wrists, computer, tmp_path):
    with watching([wrists[0].url], tmp_path / "log") as carer, connect(wrists[1].url) as link:
        room.until(lambda: carer.hears(1, 2))
        link.set_mode(Mode.REPLAY)
        room.until(lambda: (2, "replay") in carer.told("alarm"))
        computer.place.metres = FAR
        room.until(lambda: not wrists[1].state.fault and len(room.air.links) == 1, 8)
        fall(wrists[1])
        computer.place.metres = 5
        room.until(lambda: (2, "replay") in carer.told("cleared") and (2, "fall") in carer.told("alarm"), 200)


def test_the_standard_services_give_the_battery_and_the_serial_number(room, image, computer):
    wrist = room.add(image, STILL, 0xA1)
    wrist.board.battery_percent = 57
    wrist.cut_power()
    room.until(lambda: wrist.state and wrist.state.battery_percent == 57)

    async def read():
        found = await bleak.BleakScanner.find_device_by_name("hartrain-000000A1")
        async with bleak.BleakClient(found) as client:
            return [await client.read_gatt_char(uuid) for uuid in ("2a19", "2a25")]

    assert room.call(read) == [bytes([57]), b"000000A1"]


def test_the_tip_streams_samples_and_gait_figures_at_its_full_rate(cli, room, computer, tmp_path):
    model = Model.load(Path(__file__).parents[1] / "tests/released/models/tip.json")
    image = build_radio_image(model.graph, tmp_path / "image")
    walk = next(each for each in simulate("tip", subjects=1, runs=1) if "walk" in each.labels.classes())
    (inputs,) = input_streams(model, [walk]).values()
    rows = np.column_stack([inputs[name] for name in image.sample_layout.names])
    tip = room.add(image, rows[:50], 0x71)  # standing, as this small model's false alarm would end a hold
    room.hold_buttons(tip)
    room.call(lambda: tip.board.play(rows))
    files = "-o", tmp_path / "walk.csv", "--cycles", tmp_path / "cycles.csv"
    cli("record", "--port", tip.url, *files, "--seconds", 20)
    samples, cycles = (pd.read_csv(tmp_path / name) for name in ("walk.csv", "cycles.csv"))
    assert len(samples) == 20 * model.graph.rate_hz and tip.state.lost == 0
    assert len(cycles) >= 4 and cycles["cycle"].isin([1, 2]).all()  # virtual ones, while it stands
    assert cycles["time (s)"].isin(samples["time (s)"]).all()

    with connect(tip.url) as link:
        link.set_mode(Mode.SEND_SAMPLES)
        tip.place.metres = FAR
        room.until(lambda: tip.state.lost > 50, 4)
