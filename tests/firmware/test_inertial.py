"""The drivers of the boards' own sensors and their rate converter, on the host against modelled chips."""

import ctypes
import random
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.emulation.chips.bus import Bus
from codegen.emulation.chips.inertial import Bmi270, Lsm6ds3, Lsm6ds33, Lsm9ds1
from codegen.link.messages import Fault
from codegen.project import project_files
from codegen.ranges import Range
from codegen.targets.compilers import STRICT, find_compiler
from codegen.targets.cores import CORES
from codegen.targets.tools import call
from hil_tests.rig.wrist import accelerometer

FIRMWARE = random.Random(0).randbytes(8192)  # in place of Bosch's
CHIPS = {
    "lsm6ds3tr_c": Lsm6ds3,
    "lsm6ds33": Lsm6ds33,
    "lsm9ds1": Lsm9ds1,
    "bmi270": partial(Bmi270, firmware=FIRMWARE),
}
COUNTS_PER_G, COUNTS_PER_RAD_S = 256, 500
_BYTE = ctypes.c_uint8
_TRANSFER = ctypes.CFUNCTYPE(ctypes.c_int, _BYTE, _BYTE, ctypes.POINTER(_BYTE), _BYTE, ctypes.c_bool)


class Driver:
    """Wired to a Feather, where no chip is turned."""

    def __init__(self, folder, sensor, rate_hz, has_gyro=False, axes=None):
        builder = Builder(rate_hz)
        inputs = accelerometer(builder)
        for axis in "xyz" * has_gyro:
            inputs.append(builder.input(f"gyro_{axis}", Range(-4000, 4000), 1 / COUNTS_PER_RAD_S, "rad/s"))
        builder.output("all", builder.pack(inputs))
        files = project_files(
            builder.finish(), board="adafruit_feather_nrf52840_sense", sensor=sensor, axes=axes
        )
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
        root, image = folder / "src/firmware", folder / "driver.so"
        sources = [*root.glob("sensors/*.c"), Path(__file__).with_name("sensor_bench.c")]
        flags = [*STRICT, "-fsanitize=undefined", "-fno-sanitize-recover=all", "-shared", "-fPIC"]
        call([*find_compiler(CORES["host"]).command, *flags, "-iquote", root, *sources, "-o", image])

        self.sensor, self.width, self.library = sensor, len(inputs), ctypes.CDLL(str(image))
        self._now_ms, self._callback = (
            ctypes.c_uint32.in_dll(self.library, "now_ms"),
            _TRANSFER(self._transfer),
        )
        ctypes.c_void_p.in_dll(self.library, "transfer").value = ctypes.cast(
            self._callback, ctypes.c_void_p
        ).value
        (_BYTE * len(FIRMWARE)).in_dll(self.library, "bmi270_config_file")[:] = FIRMWARE
        self.reads_to_failure = 0

    def start(self, motion):
        self.chip = CHIPS[self.sensor](motion)
        self.bus = Bus({self.chip.ADDRESS: self.chip})
        assert self.library.ht_sensor_start() == Fault.NONE

    def run(self, seconds, every_ms=50):
        """The samples until then, or until the fault that it leaves in `fault`."""
        rows, sample = [], (ctypes.c_int16 * self.width)()
        for _ in range(round(1000 * seconds / every_ms)):
            self._now_ms.value += every_ms
            while True:
                is_new = ctypes.c_bool(False)
                self.fault = self.library.ht_sensor_read(sample, ctypes.byref(is_new))
                if self.fault:
                    return np.array(rows)
                if not is_new:
                    break
                rows.append(list(sample))
        return np.array(rows)

    def _transfer(self, address, register, data, length, is_read):
        now = self._now_ms.value / 1000
        if not self.bus.start(now, address, False):
            return Fault.SENSOR_MISSING
        self.bus.write(register)
        self.reads_to_failure -= is_read
        is_cut = is_read and self.reads_to_failure == 0
        if is_read:
            self.bus.start(now, address, True)
        for index in range(2 if is_cut else length):
            if is_read:
                data[index] = self.bus.read()
            else:
                self.bus.write(data[index])
        self.bus.stop()
        return Fault.BUS_ERROR if is_cut else Fault.NONE


def tones(hertz, sizes, offsets=(0, 0, 0, 0, 0, 1)):
    return lambda seconds: np.add(offsets, np.multiply(sizes, np.sin(2 * np.pi * hertz * seconds)))


def fitted(rows, hertz, rate_hz):
    """Of each channel: the mean, the tone as a complex amplitude, and the largest error left."""
    phase = 2 * np.pi * hertz * np.arange(len(rows)) / rate_hz
    basis = np.column_stack([np.ones(len(rows)), np.sin(phase), np.cos(phase)])
    weights = np.linalg.lstsq(basis, rows, rcond=None)[0]
    return weights[0], weights[1] + 1j * weights[2], np.abs(rows - basis @ weights).max()


@pytest.mark.parametrize(
    ("sensor", "rate_hz", "has_gyro"),
    [
        ("lsm6ds3tr_c", 25, False),
        ("lsm6ds3tr_c", 100, True),
        ("lsm6ds33", 16, True),
        ("lsm9ds1", 25, False),
        ("lsm9ds1", 50, True),
        ("bmi270", 16, False),
        ("bmi270", 25, True),
    ],
)
def test_motion_arrives_at_the_models_rate_and_scale_and_nothing_aliases(tmp_path, sensor, rate_hz, has_gyro):
    driver, hertz = Driver(tmp_path, sensor, rate_hz, has_gyro), 0.21 * rate_hz
    sizes, offsets = np.array([100, -200, 300, 0.5, -1, 2]), np.array([10, 20, -30, 0.1, -0.2, 1])
    order = [3, 4, 5, 0, 1, 2][: driver.width]
    counts = np.repeat([np.radians(COUNTS_PER_RAD_S), COUNTS_PER_G], 3)[order]

    driver.start(tones(hertz, sizes, offsets))
    driver.run(1.5)
    rows = driver.run(4)
    assert driver.fault == Fault.NONE and abs(len(rows) - 4 * rate_hz) <= 1
    means, amplitudes, error = fitted(rows, hertz, rate_hz)
    np.testing.assert_allclose(means, offsets[order] * counts, atol=1)
    in_phase = amplitudes * abs(amplitudes[0]) / amplitudes[0]
    np.testing.assert_allclose(in_phase, sizes[order] * counts, rtol=0.01)
    assert error < 0.003 * np.abs(amplitudes).max() + 1

    driver.start(tones(0.7 * rate_hz, sizes, offsets))  # which would come back at 0.3
    driver.run(1.5)
    leaked = np.abs(driver.run(2) - offsets[order] * counts).max(axis=0)
    assert np.all(leaked < 0.004 * np.abs(sizes[order] * counts) + 1)


def test_the_axes_of_both_sensors_are_turned_and_a_blow_saturates(tmp_path):
    driver = Driver(tmp_path, "lsm6ds3tr_c", 25, has_gyro=True, axes="y,-x,z")
    driver.start(tones(1, [0, 0, 0, 0, 0, 30], [10, 20, 30, 0.25, 0.5, 0]))
    rows = driver.run(3)
    assert list(rows[-1, [0, 1, 3, 4, 5]]) == [128, -64, 175, -87, 262]
    assert (rows[:, 2].min(), rows[:, 2].max()) == (-1024, 1023)


@pytest.mark.parametrize("sensor", ["lsm6ds3tr_c", "lsm9ds1", "bmi270"])
def test_lost_frames_and_a_stuck_chip_are_faults_and_a_restart_mends_them(tmp_path, sensor):
    driver, moving = Driver(tmp_path, sensor, 25), tones(2, [0, 0, 0, 0.1, 0, 0], [0, 0, 0, 0, 0.5, 1])
    driver.start(moving)
    driver.run(20, every_ms=20_000)
    assert driver.fault == Fault.OVERRUN

    assert driver.library.ht_sensor_start() == Fault.NONE
    driver.run(1)
    driver.reads_to_failure = 2  # in the middle of a frame, after which the axes would be swapped
    driver.run(1)
    assert driver.fault == Fault.BUS_ERROR
    assert not len(driver.run(1)) and driver.fault == Fault.OVERRUN

    assert driver.library.ht_sensor_start() == Fault.NONE
    assert {tuple(row) for row in driver.run(2)[:, 1:]} == {(128, 256)}
    assert getattr(driver.chip, "loads", 1) == 1, "a BMI270 keeps its firmware"

    driver.chip.motion = tones(0, np.zeros(6))
    driver.run(3)
    assert driver.fault == Fault.SENSOR_STUCK
