"""The frames, in Python and in C. FUZZ_ROUNDS=1000 fuzzes for longer."""

import os
import random
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codegen.files import OutputFolder
from codegen.link.capture import Capture
from codegen.link.frames import FRAME_BYTES, Decoder, Kind, Message
from codegen.link.messages import Fault, Identity, Mode, Report, SampleChannel
from codegen.project import project_files, write_project
from codegen.targets.tools import call
from hil_tests.rig.wrist import wrist_graph
from tests.support import require_tools

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 4))
FLUSH = bytes(FRAME_BYTES)

messages = st.builds(Message, st.integers(1, 15), st.integers(0, 255), st.binary(max_size=70))


def test_a_frame_is_as_documented():
    # 0x29B1 is the published check value of CRC-16/CCITT-FALSE, for the text 123456789.
    assert bytes(Message(Kind.STATUS, 7, b"\x02")) == b"\xa5\x41\x07\x02" + bitwise_crc(b"\x41\x07\x02")
    assert bitwise_crc(b"123456789") == b"\x29\xb1"


def bitwise_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
    return crc.to_bytes(2, "big")


@given(st.lists(st.tuples(st.binary(max_size=30), messages), max_size=8), st.integers(1, 50))
def test_no_message_is_lost_to_noise_between_frames(pairs, piece):
    stream = b"".join(noise + b"\xa5" + bytes(message) for noise, message in pairs) + FLUSH
    decoder = Decoder()
    found = [m for start in range(0, len(stream), piece) for m in decoder.feed(stream[start : start + piece])]
    assert found == [message for _, message in pairs]
    assert all(len(frame) <= 20 for message in found for frame in message.frames())


def test_no_flipped_bit_passes_or_harms_the_next_frame():
    good, frame = Message(Kind.STATUS, 1, b"\x02"), bytes(Message(Kind.SAMPLE, 9, bytes(range(15))))
    for bit in range(8 * len(frame)):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert Decoder().feed(damaged + bytes(good) + FLUSH) == [good]


@pytest.fixture(scope="module")
def fuzz_link(tmp_path_factory):
    require_tools("cc")
    folder = tmp_path_factory.mktemp("fuzz")
    with OutputFolder(folder) as output:
        write_project(project_files(wrist_graph(), board="uno"), output)
    sources = [
        *folder.glob("src/*.c"),
        *folder.glob("src/firmware/*.c"),
        Path(__file__).with_name("fuzz_link.c"),
    ]
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    call(["cc", *strict, "-fsyntax-only", *sources[:-1], folder / "src/firmware/sensors/adxl345.c"])
    sanitizers = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    call(["cc", *sanitizers, "-I", folder / "src/firmware", *sources, "-o", folder / "fuzz_link"])

    def run(stream, *arguments):
        done = subprocess.run(
            [folder / "fuzz_link", *arguments], input=stream, capture_output=True, timeout=60
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    return run


def hostile_stream(seed, pieces=5000):
    """Sound frames of every kind and length, among cut, damaged, shuffled and repeated ones."""
    chance = random.Random(seed)
    stream = bytearray()
    for _ in range(pieces):
        length = chance.choice([0, 0, 1, 1, 2, 9, 15, 16, 30, 31, chance.randrange(100)])
        frames = Message(
            chance.randrange(16), chance.choice([0, 1, 2, 255]), chance.randbytes(length)
        ).frames()
        if chance.random() < 0.2:
            frames = chance.choices(frames, k=chance.randrange(6))
        piece = bytearray(b"".join(frames))
        if piece and chance.random() < 0.3:
            start = chance.randrange(len(piece))
            noise = chance.choice(
                [b"", b"\xa5" * chance.randrange(25), chance.randbytes(chance.randrange(25))]
            )
            piece[start : start + chance.randrange(4)] = noise
        stream += piece
    return bytes(stream)


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("capacity", [1, 15, 31, 1000])
def test_the_c_parser_agrees_with_the_python_one_on_hostile_streams(fuzz_link, seed, capacity):
    stream = hostile_stream(seed)
    expected = [message for message in Decoder().feed(stream) if len(message.payload) <= capacity]
    assert len(expected) > 500
    assert fuzz_link(stream, "echo", str(capacity)) == b"".join(map(bytes, expected))


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_the_application_survives_hostile_streams(fuzz_link, seed):
    last_words = (
        FLUSH + bytes(Message(Kind.MODE, 76, bytes([Mode.WATCH]))) + bytes(Message(Kind.IDENTIFY, 77))
    )
    answers = Decoder().feed(fuzz_link(hostile_stream(seed, 20_000) + last_words, "app"))
    assert {Kind.OUTPUT, Kind.SAMPLE, Kind.DONE, Kind.ALARM} <= {answer.kind for answer in answers}
    assert any(Identity.parse(answer) for answer in answers if answer.sequence == 77)


@pytest.mark.parametrize(
    "channels",
    [
        b"",
        b"[]",
        b'[["a","g","O8",1]]',
        b'[["a","g","i2",1],["a","g","i2",1]]',
        b'[["a","g","i2",NaN]]',
        b"\xff",
    ],
)
def test_a_malformed_identity_is_no_identity(channels):
    head = struct.pack("<BII", 1, 0, 25_000)
    assert Identity.parse(Message(Kind.IDENTITY, 0, head + b'[["a","g","i2",1]]'))
    assert Identity.parse(Message(Kind.IDENTITY, 0, head + channels)) is None


def report(uptime_ms, samples, fault=Fault.NONE):
    message = Message(Kind.REPORT, 0, struct.pack("<IIBBB", uptime_ms % (1 << 32), samples, fault, 0, 255))
    assert Report.parse(message)
    return message


def captured(*events):
    """A number stands for the sample of that number."""
    capture = Capture(Identity(1, 0, 25.0, (SampleChannel("n", "", "i4", 1.0),)))
    for event in events:
        capture.take(
            Message(Kind.SAMPLE, event % 256, struct.pack("<i", event)) if isinstance(event, int) else event
        )
    return capture


def test_lost_samples_leave_a_gap_even_beyond_the_sequence_numbers_reach():
    start = (1 << 32) - 5000  # the board's clock wraps meanwhile
    capture = captured(report(start, 250), 250, 251, 260, report(start + 40_000, 1250), 1250, 1251)
    np.testing.assert_allclose(capture.time(), (capture.channels()["n"] - 250) / 25)
    assert (len(capture), capture.lost, capture.has_restarted) == (5, 997, False)


def test_a_fault_leaves_a_gap_of_its_length():
    capture = captured(report(0, 0), 0, 1, report(80, 2, Fault.OVERRUN), report(3000, 2), 2)
    np.testing.assert_allclose(capture.time(), [0, 0.04, 3])
    assert capture.lost == 0


def test_a_reset_is_noticed():
    assert captured(report(9000, 200), 200, report(0, 0, Fault.STARTING)).has_restarted
