"""ST's LSM9DS1, as on the first Nano 33 BLE."""

from codegen.project.inertial import Chip, Rate, Scale, driver_of

CHIP = Chip(
    name="LSM9DS1",
    file="lsm9ds1.c",
    # Below 119 Hz it samples a band far wider than its rate.
    rates=tuple(Rate(hertz, code, 600, 4600) for hertz, code in ((119, 3), (238, 4), (476, 5), (952, 6))),
    scales={
        "acc": (Scale(2, 0, 61e-6), Scale(4, 2, 122e-6), Scale(8, 3, 244e-6), Scale(16, 1, 732e-6)),
        "gyro": (Scale(245, 0, 8.75e-3), Scale(500, 1, 17.5e-3), Scale(2000, 3, 70e-3)),
    },
    fifo_frames=(32, 32),
    source="ST's LSM9DS1 data sheet, electrical characteristics: Idd_XM and Idd_G",
    axes="-x,y,z",
)
DRIVER = driver_of(CHIP)
