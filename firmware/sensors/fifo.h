/* What motion.c asks of an inertial chip with a FIFO. One of lsm6ds3.c, lsm9ds1.c and bmi270.c implements it. */
#ifndef HT_FIFO_H
#define HT_FIFO_H

#include "i2c_chip.h"

/* A frame is the gyroscope's x, y and z if it is in use, then the accelerometer's, as little-endian words. */
#define HT_FRAME_WORDS (HT_CHIP_HAS_GYRO ? 6u : 3u)
#define HT_FIFO_FRAME_BYTES (2u * HT_FRAME_WORDS)

/* Finds the chip, sets it as config.h says, and empties its FIFO. */
ht_fault_t ht_fifo_start(void);

/* How many frames wait, or HT_FAULT_OVERRUN if one may have been lost. */
ht_fault_t ht_fifo_count(uint16_t *frames);

/* Takes this many of the oldest frames. It leaves out any that the chip marks as empty, and lowers the count. */
ht_fault_t ht_fifo_take(uint8_t *bytes, uint8_t *frames);

#endif
