/* A BMP280 barometer on I2C, measuring about 26 times a second at its finest resolution. */
#ifndef HT_BMP280_H
#define HT_BMP280_H

#include <stdbool.h>
#include <stdint.h>

#include "../fault.h"

/* The chip's address, and its trimming values under their names in the data sheet. */
typedef struct {
    uint8_t address;
    bool is_failing;
    uint16_t t1, p1;
    int16_t t2, t3, p2, p3, p4, p5, p6, p7, p8, p9;
} ht_bmp280_t;

/* Waits 50 ms for the first measurement. */
ht_fault_t ht_bmp280_start(ht_bmp280_t *chip);

/* The latest pressure, in 1/256 Pa. */
ht_fault_t ht_bmp280_read(ht_bmp280_t *chip, uint32_t *pressure);

/* After a failed read, tries again: its fault stands until it answers, whether or not a sample waits. */
ht_fault_t ht_bmp280_check(ht_bmp280_t *chip);

#endif
