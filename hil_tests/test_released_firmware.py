"""Programs and hosts that were written against the first release, in its words and its bytes."""

import struct
from binascii import crc_hqx

import pytest

from hil_tests.rig import power_on
from hil_tests.rig.build import generate_and_build
from hil_tests.rig.wrist import GRAPH

# Every function and public member of that release's app.h.
_PROGRAM = """
#include "../../app.h"
#include "../../port.h"

static ht_app_t app;

static void send(const uint8_t *frame, uint8_t length)
{
    if (length <= HT_FRAME_BYTES) {
        ht_port_send(frame, length);
    }
}

static void begin(void)
{
    static ht_calibration_t calibration;
    ht_port_init();
    ht_app_init(&app, send);
    ht_app_calibrate(&app, &calibration);
}

static void repeat(void)
{
    uint8_t value;
    while (ht_port_receive(&value)) {
        ht_app_receive(&app, value);
    }
    ht_app_set_worn(&app, app.fault == HT_FAULT_NONE);
    ht_app_poll(&app);
    if (app.alarm != 0 && app.output.alarm != 0 && app.samples > 150) {
        ht_app_acknowledge(&app);
    }
    ht_port_sleep(HT_POLL_MS);
}
"""
_MAINS = {
    "uno": (
        "arduino/main.cpp",
        "#include <Arduino.h>\n%s\nvoid setup() { begin(); }\nvoid loop() { repeat(); }\n",
    ),
    "nrf52_dk": ("nrf52/main.c", "%s\nint main(void) { begin(); for (;;) { repeat(); } }\n"),
}
# It has no FIFO, so it gives a fault unless it is read twice a period, as it was promised.
_DRIVER = """
#include "../port.h"
#include "../sensor.h"

static uint32_t last_ms;
static uint8_t count;

ht_fault_t ht_sensor_start(void)
{
    last_ms = ht_port_milliseconds();
    return HT_FAULT_NONE;
}

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    const uint32_t age_ms = ht_port_milliseconds() - last_ms;
    if (age_ms >= 40) {
        last_ms += 40;
        *sample = (ht_sample_t){.acc_x = count & 1, .acc_z = (int16_t)(count == 25 ? 1000 : 256)};
        count++;
        *is_new = true;
    }
    return age_ms >= 80 ? HT_FAULT_OVERRUN : HT_FAULT_NONE;
}
"""
REPORT, ALARM, ACKNOWLEDGE, STATUS, SAMPLE, OUTPUT, IDENTIFY, IDENTITY, MODE, INPUT, CALIBRATE, DONE = range(
    1, 13
)


def exchange(device, seconds, kind=None, sequence=0, payload=b""):
    """The sequence numbers and payloads that come back, by kind."""
    if kind:
        body = bytes([kind << 4 | len(payload), sequence]) + payload
        device.write(b"\xa5" + body + struct.pack(">H", crc_hqx(body, 0xFFFF)))
    before = len(device.messages)
    device.run(seconds)
    replies = {kind: [] for kind in range(16)}
    for message in device.messages[before:]:
        replies[message.kind].append((message.sequence, message.payload))
    return replies


@pytest.mark.parametrize("board", _MAINS)
def test_a_released_main_and_driver_serve_a_host_that_speaks_protocol_1(tmp_path, board):
    path, main = _MAINS[board]
    for name, text in {f"ports/{path}": main % _PROGRAM, "sensors/custom.c": _DRIVER}.items():
        (tmp_path / "src/firmware" / name).parent.mkdir(parents=True)
        (tmp_path / "src/firmware" / name).write_text(text)
    device = power_on(generate_and_build(GRAPH, board, tmp_path, sensor="custom"), board, {})
    assert "repeat()" in (tmp_path / "src/firmware/ports" / path).read_text()

    heard = exchange(device, 3.5)
    sequence, alarm = heard[ALARM][0]
    assert (sequence, struct.unpack("<IB", alarm)[1]) == (1, 2) and len(heard[ALARM]) > 1
    assert (
        struct.unpack("<IIBBB", heard[REPORT][-1][1])[2:4] == (0, 2) and heard[STATUS] and device.is_alarm_on
    )
    exchange(device, 0.2, ACKNOWLEDGE, sequence)
    assert not exchange(device, 1.5)[ALARM]
    exchange(device, 2.5)
    assert not device.is_alarm_on

    ((sequence, identity),) = exchange(device, 0.1, IDENTIFY, 5)[IDENTITY]
    assert (sequence, identity[0], identity[5:9]) == (5, 1, struct.pack("<I", 25_000))
    assert identity[9:].startswith(b'[["acc_x","g","i2",0.00390625],')
    assert exchange(device, 0.3, CALIBRATE, 6, struct.pack("<h", 500))[DONE] == [(6, b"")]
    streamed = exchange(device, 1, MODE, 7, b"\x03")
    assert streamed[DONE] == [(7, b"")] and 24 <= len(streamed[SAMPLE]) <= 26 and streamed[OUTPUT]
    exchange(device, 0.1, MODE, 8, b"\x04")
    ((sequence, output),) = exchange(device, 0.1, INPUT, 0, struct.pack("<3h3B", 0, 0, 1000, 0, 1, 0))[OUTPUT]
    assert (sequence, output[2]) == (0, 2)
    assert device.faults[-2:] == [0, 7] and device.faults.count(0) == 1
