"""ST's LSM6DS3TR-C, as on the XIAO nRF52840 Sense and later Feathers."""

from codegen.project.inertial import Chip, Rate, Scale, driver_of

CHIP = Chip(
    name="LSM6DS3TR-C",
    file="lsm6ds3.c",
    rates=(
        Rate(12.5, 1, 9, 240),
        Rate(26, 2, 14, 260),
        Rate(52, 3, 25, 290),
        Rate(104, 4, 44, 350),
        Rate(208, 5, 85, 450),
        Rate(416, 6, 150, 900),
        Rate(833, 7, 150, 900),
    ),
    scales={
        "acc": (Scale(2, 0, 61e-6), Scale(4, 2, 122e-6), Scale(8, 3, 244e-6), Scale(16, 1, 488e-6)),
        "gyro": (
            Scale(250, 0, 8.75e-3),
            Scale(500, 2, 17.5e-3),
            Scale(1000, 4, 35e-3),
            Scale(2000, 6, 70e-3),
        ),
    },
    fifo_frames=(682, 341),
    source="ST's LSM6DS3TR-C data sheet and AN5130, power consumption, with high performance off",
)
DRIVER = driver_of(CHIP)
