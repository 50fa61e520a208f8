"""ST's LSM6DS33, as on earlier Feathers. One driver serves it and the LSM6DS3TR-C, which draws less."""

from dataclasses import replace

from codegen.project.inertial import Rate, driver_of
from codegen.project.sensors import lsm6ds3tr_c

CHIP = replace(
    lsm6ds3tr_c.CHIP,
    name="LSM6DS33",
    rates=(
        Rate(12.5, 1, 24, 425),
        Rate(26, 2, 31, 450),
        Rate(52, 3, 45, 500),
        Rate(104, 4, 70, 660),
        Rate(208, 5, 120, 900),
        Rate(416, 6, 240, 1250),
        Rate(833, 7, 240, 1250),
    ),
    source="ST's LSM6DS33 data sheet and AN4682, power consumption, with high performance off",
)
DRIVER = driver_of(CHIP)
