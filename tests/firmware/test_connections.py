"""Two wrists, a carer and a stranger, and streams over a slow radio."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from codegen.ir.reference import Reference
from codegen.link.frames import Kind, Message
from codegen.link.messages import Description, Fault, Flag, Identity, Mode, Technical, is_refusal
from codegen.project.sensor import sensed_inputs
from hartrain.data.simulation import simulate
from hartrain.model import Model
from hartrain.runtime.streams import input_streams
from tests.firmware.wrists import (
    ALARMS,
    CARER,
    FALL,
    NO_RECOVERY,
    PARTIAL,
    PEER,
    STRANGER,
    WIRE,
    Puppet,
    Wrist,
    image_of,
    linked_pair,
    run_linked,
)
from tests.released.stored import GOLDEN

on_both_links = pytest.mark.parametrize("slot", [WIRE, PEER], ids=["wire", "radio"])


@on_both_links
@pytest.mark.parametrize("who", ["wearer", "other hand", "carer"])
def test_each_wrist_relays_the_others_alarm_and_one_answer_clears_both(slot, who):
    left, right = linked_pair(slot)
    right.pulse(FALL)
    run_linked(left, right, 0.3, slot)
    left.connect(CARER)
    left.run(0.01)
    (relayed,) = left.states(CARER, relayed=True)
    assert (relayed.sender, relayed.number, relayed.alarm) == (22, right.state.number, FALL)
    assert left.is_alarm_on and left.raised == []

    left.send(relayed.delivered(), CARER)
    run_linked(left, right, 0.3, slot)
    assert Flag.DELIVERED in right.state.flags and right.is_alarm_on and left.is_alarm_on
    {"wearer": right.press, "other hand": left.press, "carer": lambda: left.send(relayed.answer(), CARER)}[
        who
    ]()
    run_linked(left, right, 0.3, slot)
    assert not (left.is_alarm_on or right.is_alarm_on or left.states(CARER, relayed=True)[-1].is_alarming)
    assert (left.outputs()["answers"], right.outputs()["answers"]) == (0, 1)


def test_a_relayed_alarm_and_its_answer_outlast_the_link_and_the_power():
    left, right = linked_pair()
    right.pulse(PARTIAL)
    run_linked(left, right, 1)
    left.cut_power(0)
    run_linked(left, right, 1, is_up=False)
    relayed = left.states(relayed=True)[-1]
    assert left.is_alarm_on and relayed.is_alarming and Technical.SILENT in relayed.technical
    left.press()
    left.cut_power(0)
    run_linked(left, right, 1)
    assert not left.is_alarm_on and not right.is_alarm_on


def test_an_answer_that_was_held_up_does_not_clear_the_escalation():
    left, right = linked_pair()
    right.pulse(FALL)
    run_linked(left, right, 1)
    run_linked(left, right, 0.1, is_up=False)
    left.press()
    right.pulse(NO_RECOVERY)
    run_linked(left, right, 3)
    assert left.is_alarm_on and right.is_alarm_on


def test_a_peer_that_has_lost_its_memory_takes_no_alarm_back():
    left, right = linked_pair()
    right.pulse(FALL)
    run_linked(left, right, 1)
    run_linked(left, Puppet(22), 3)
    assert left.is_alarm_on and left.states(relayed=True)[-1].is_alarming


@on_both_links
def test_a_lost_peer_is_a_technical_alarm_until_it_returns_or_is_forgotten(slot):
    left, right = linked_pair(slot)
    run_linked(left, right, 20, slot)
    assert left.outputs()["statuses"] >= 20 and left.flashes == 0
    run_linked(left, right, 8, slot, is_up=False)
    assert left.state.technical == 0
    run_linked(left, right, 4, slot, is_up=False)
    assert left.state.technical == Technical.PEER_LOST and left.flashes_a_bar() == 3
    assert left.states(relayed=True)[-1].technical == Technical.SILENT
    run_linked(left, right, 2, slot)
    assert left.state.technical == left.states(relayed=True)[-1].technical == 0

    left.cut_power(0)
    left.run(12)
    assert left.state.technical == Technical.PEER_LOST
    left.press(9)
    assert left.state.technical == 0
    run_linked(left, Puppet(33), 2, slot)
    assert left.states(relayed=True)[-1].sender == 33


def test_a_faulty_peer_gives_no_status_and_its_fault_is_relayed():
    left, right = linked_pair()
    right.is_unplugged = True
    run_linked(left, right, 2)
    statuses = left.outputs()["statuses"]
    run_linked(left, right, 12)
    assert left.outputs()["statuses"] == statuses and left.state.technical == Technical.PEER_LOST
    assert left.states(relayed=True)[-1].technical == Technical.SENSOR


def test_a_status_that_came_in_a_gap_is_dropped():
    wrist = Puppet()
    wrist.is_unplugged = True
    wrist.run(2)
    wrist.send(Message(Kind.STATUS, 0, b"\x07"))
    wrist.is_unplugged = False
    wrist.run(2)
    assert wrist.outputs()["statuses"] == 0


def test_a_third_wrist_changes_nothing_even_if_it_is_bonded():
    (left, right), third = linked_pair(), Puppet(33)
    run_linked(left, right, 12, is_up=False)
    statuses = left.outputs()["statuses"]
    third.pulse(FALL)
    run_linked(left, third, 3, STRANGER)
    left.send(Message(Kind.STATUS, 0, b"\x07"), STRANGER)
    left.send(replace(third.state, sender=99).answer(), STRANGER)
    assert left.outputs()["statuses"] == statuses and left.states(relayed=True)[-1].sender == 22
    assert left.flashes_a_bar() == 3


def test_a_stranger_hears_nothing_and_changes_nothing():
    wrist, other = Puppet(11), Puppet(22)
    wrist.connect(STRANGER, trusted=False)
    wrist.pulse(FALL)
    commands = [
        wrist.state.answer(),
        Message(Kind.MODE, 1, bytes([Mode.REPLAY | Mode.SEND_SAMPLES])),
        Message(Kind.CALIBRATE, 2, struct.pack("<H", 1)),
        Message(Kind.DESCRIPTION, 3),
    ]
    for message in (*commands, wrist.state.delivered(), *other.listen(), Message(Kind.IDENTIFY, 4)):
        wrist.send(message, STRANGER)
    wrist.run(2)
    *refusals, identity = wrist.listen(STRANGER)
    assert list(map(is_refusal, refusals)) == [True] * len(commands) and Identity.parse(identity)
    assert wrist.is_alarm_on and (wrist.state.flags, wrist.state.fault) == (Flag.RESTARTED, Fault.NONE)
    assert wrist.outputs()[["limit", "statuses"]].item() == (400, 0) and not wrist.states(relayed=True)

    wrist.write(bytes(commands[0])[:-1], STRANGER)
    wrist.run(0.1)
    wrist.trust(STRANGER)
    wrist.run(0.1)
    wrist.write(bytes(commands[0])[-1:], STRANGER)
    wrist.run(0.1)
    assert wrist.states(STRANGER)[0].is_alarming and wrist.is_alarm_on


def test_a_mode_belongs_to_its_connection_and_ends_with_it():
    wrist = Puppet()
    wrist.connect(CARER)
    wrist.send(Message(Kind.MODE, 1, bytes([Mode.REPLAY | Mode.SEND_SAMPLES])), CARER)
    wrist.send(Message(Kind.MODE, 1, bytes([Mode.WATCH])))
    wrist.send(Message(Kind.INPUT, 0, bytes(11)))
    assert wrist.state.fault == Fault.REPLAYING and wrist.is_busy
    assert Kind.OUTPUT not in {message.kind for message in wrist.listen(CARER)}
    wrist.disconnect(CARER)
    wrist.connect(CARER)
    wrist.run(0.5)
    assert wrist.state.fault == Fault.NONE and not wrist.is_busy
    assert Kind.SAMPLE not in {message.kind for message in wrist.listen(CARER)}


def test_the_pairing_window_lasts_a_minute_and_opening_it_twice_drops_the_bonds():
    left, right = linked_pair()
    assert not left.is_pairing
    left.press(9)
    run_linked(left, right, 57)
    assert left.is_pairing and left.forgettings == 0
    run_linked(left, right, 5)
    assert not left.is_pairing
    left.press(9)
    left.press(9)
    assert left.forgettings == 1


def test_a_stalled_link_to_the_peer_piles_up_no_old_statuses():
    left, _ = linked_pair()
    left.connect(PEER, room=0)
    left.run(60)
    left.connect(PEER)
    left.run(0.02)
    assert 1 <= len(left.listen(PEER)) <= 4


def test_the_description_names_what_states_number():
    wrist = Puppet()
    wrist.connect(CARER, room=20)
    wrist.send(Message(Kind.DESCRIPTION, 0), CARER)
    for _ in range(50):
        wrist.listen(CARER)
        wrist.run(0.015)
    (description,) = wrist.parsed(Description, CARER)
    assert (description.alarms, description.priorities) == (ALARMS, (0, 3, 5, 2, 4, 1))


@pytest.fixture(scope="module")
def tip():
    model = Model.load(GOLDEN / "tip.json")
    recording = next(iter(simulate("tip", subjects=1, runs=1, falls=0, drops=0)))
    (inputs,) = input_streams(model, [recording]).values()
    inputs = {node.name: np.resize(inputs[node.name], 3100) for node in sensed_inputs(model.graph)}
    return image_of(model.graph), np.column_stack(list(inputs.values())), Reference(model.graph).run(inputs)


@pytest.mark.parametrize(("bytes_an_event", "is_enough"), [(80, True), (20, False)])
def test_the_tip_streams_samples_and_every_gait_cycle_and_counts_what_is_lost(tip, bytes_an_event, is_enough):
    """Over a radio that has a connection event every 30 ms."""
    image, rows, expected = tip
    board = Wrist(image, rows)
    board.connect(CARER, room=bytes_an_event)
    board.send(Message(Kind.MODE, 1, bytes([Mode.SEND_SAMPLES | Mode.SEND_CYCLES])), CARER)
    for _ in range(2000):
        board.listen(CARER)
        board.run(0.03)
    board.connect(CARER)
    board.send(Message(Kind.MODE, 2, bytes([Mode.WATCH])), CARER)
    taken = board.report.samples
    board.send(Message(Kind.DESCRIPTION, 3), CARER)
    board.run(1)

    lost, layout = board.states(CARER)[-1].lost, board.parsed(Description, CARER)[0].output_layout
    samples = [message for message in board.said[CARER] if message.kind == Kind.SAMPLE]
    assert taken == 3000 and len(samples) + lost == taken and (lost == 0) == is_enough
    cycles = np.frombuffer(b"".join(m.payload for m in board.said[CARER] if m.kind == Kind.OUTPUT), layout)
    ends = np.flatnonzero(expected["cycle"][:taken])
    assert len(ends) > 10
    np.testing.assert_array_equal(cycles["peak_load"], expected["peak_load"][ends])
