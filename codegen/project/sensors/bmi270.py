"""Bosch's BMI270, as on the Nano 33 BLE Rev2."""

from codegen.project.inertial import Chip, Rate, Scale, driver_of

CHIP = Chip(
    name="BMI270",
    file="bmi270.c",
    rates=tuple(Rate(25 * 2**step, 6 + step, 210, 685) for step in range(6)),
    scales={
        "acc": tuple(Scale(2 << code, code, (2 << code) / 32768) for code in range(4)),
        "gyro": tuple(Scale(2000 >> code, code, (2000 >> code) / 32768) for code in (3, 2, 1, 0)),
    },
    fifo_frames=(298, 149),
    source="Bosch's BMI270 data sheet, current consumption in normal mode",
    library="arduino-libraries/Arduino_BMI270_BMM150@^1.2.3",
    library_bytes=8192,
)
DRIVER = driver_of(CHIP)
