#include "bmp280.h"

#include "i2c_chip.h"

enum { TRIMMING = 0x88, CHIP_ID = 0xD0, CTRL_MEAS = 0xF4, CONFIG = 0xF5, PRESS_MSB = 0xF7 };

#define SLEEP 0x00u
#define MEASURE 0x57u   /* for ever, with temperature oversampled twice and pressure 16 times */
#define NO_FILTER 0x00u /* and the shortest pause between measurements */
#define FIRST_MEASUREMENT_MS 50u
#define NOT_MEASURED 0x80000L

#define POWER_OF_2(bits) ((int64_t)1 << (bits))

static uint16_t word_at(const uint8_t *bytes, int index)
{
    return ht_word_at(&bytes[2 * index]);
}

static ht_fault_t read_trimming(ht_bmp280_t *chip)
{
    uint8_t bytes[24] = {0};
    const ht_fault_t fault = ht_port_i2c_read(chip->address, TRIMMING, bytes, sizeof bytes);
    chip->t1 = word_at(bytes, 0);
    chip->t2 = (int16_t)word_at(bytes, 1);
    chip->t3 = (int16_t)word_at(bytes, 2);
    chip->p1 = word_at(bytes, 3);
    chip->p2 = (int16_t)word_at(bytes, 4);
    chip->p3 = (int16_t)word_at(bytes, 5);
    chip->p4 = (int16_t)word_at(bytes, 6);
    chip->p5 = (int16_t)word_at(bytes, 7);
    chip->p6 = (int16_t)word_at(bytes, 8);
    chip->p7 = (int16_t)word_at(bytes, 9);
    chip->p8 = (int16_t)word_at(bytes, 10);
    chip->p9 = (int16_t)word_at(bytes, 11);
    return fault;
}

ht_fault_t ht_bmp280_start(ht_bmp280_t *chip)
{
    static const ht_identity_t identity = {{0x76, 0x77}, CHIP_ID, {0x58, 0x58}};
    /* CONFIG may ignore a write unless the chip sleeps. */
    static const ht_setting_t settings[] = {{CTRL_MEAS, SLEEP}, {CONFIG, NO_FILTER}};
    ht_fault_t fault = ht_i2c_find(&identity, &chip->address);
    chip->is_failing = false;
    if (fault == HT_FAULT_NONE) {
        fault = read_trimming(chip);
    }
    for (size_t i = 0; i < HT_COUNT(settings) && fault == HT_FAULT_NONE; i++) {
        fault = ht_port_i2c_write(chip->address, settings[i].reg, &settings[i].value, 1);
    }
    return fault == HT_FAULT_NONE ? ht_i2c_command(chip->address, CTRL_MEAS, MEASURE, FIRST_MEASUREMENT_MS) : fault;
}

/* In 1/5120 degree Celsius. */
static int64_t temperature_of(const ht_bmp280_t *chip, int32_t raw)
{
    const int64_t coarse = (raw >> 4) - (int32_t)chip->t1;
    const int64_t fine = (raw >> 3) - 2 * (int32_t)chip->t1;
    return (fine * chip->t2 >> 11) + ((coarse * coarse >> 12) * chip->t3 >> 14);
}

/*
 * The data sheet's 64-bit compensation. Each step is checked against what a working chip can give,
 * so that spoilt bytes cannot overflow the next: they make the result 0.
 */
static uint32_t pressure_of(const ht_bmp280_t *chip, int32_t raw, int64_t temperature)
{
    const int64_t warmth = temperature - 25 * 5120L;
    if (warmth < -100 * 5120L || warmth > 100 * 5120L) {
        return 0;
    }
    const int64_t offset = (warmth * chip->p6 + chip->p5 * POWER_OF_2(17)) * warmth + chip->p4 * POWER_OF_2(35);
    const int64_t drift = (warmth * warmth * chip->p3 >> 8) + warmth * chip->p2 * POWER_OF_2(12);
    const int64_t signal = (POWER_OF_2(20) - raw) * POWER_OF_2(31) - offset;
    if (drift < -POWER_OF_2(46) || drift > POWER_OF_2(46) || signal < 0 || signal > POWER_OF_2(51)) {
        return 0;
    }
    const int64_t gain = (int64_t)((uint64_t)(POWER_OF_2(47) + drift) * chip->p1 >> 33);
    const int64_t linear = gain == 0 ? 0 : signal * 3125 / gain; /* in 1/65536 Pa */
    if (linear < POWER_OF_2(30) || linear > POWER_OF_2(34)) {
        return 0;
    }
    const int64_t curve = ((linear >> 13) * (linear >> 13) * chip->p9 >> 25) + (linear * chip->p8 >> 19);
    return (uint32_t)(((linear + curve) >> 8) + chip->p7 * POWER_OF_2(4));
}

static int32_t reading_at(const uint8_t *bytes)
{
    return (int32_t)bytes[0] << 12 | (int32_t)bytes[1] << 4 | bytes[2] >> 4;
}

static ht_fault_t measure(const ht_bmp280_t *chip, uint32_t *pressure)
{
    uint8_t bytes[6];
    const ht_fault_t fault = ht_port_i2c_read(chip->address, PRESS_MSB, bytes, sizeof bytes);
    if (fault != HT_FAULT_NONE) {
        return fault;
    }
    const int32_t raw_pressure = reading_at(&bytes[0]);
    const int32_t raw_temperature = reading_at(&bytes[3]);
    /* After a dip in its supply the chip sleeps, with these values in its registers. */
    if (raw_pressure == NOT_MEASURED && raw_temperature == NOT_MEASURED) {
        return HT_FAULT_SENSOR_STALLED;
    }
    *pressure = pressure_of(chip, raw_pressure, temperature_of(chip, raw_temperature));
    return *pressure == 0 ? HT_FAULT_BUS_ERROR : HT_FAULT_NONE;
}

ht_fault_t ht_bmp280_read(ht_bmp280_t *chip, uint32_t *pressure)
{
    const ht_fault_t fault = measure(chip, pressure);
    chip->is_failing = fault != HT_FAULT_NONE;
    return fault;
}

ht_fault_t ht_bmp280_check(ht_bmp280_t *chip)
{
    uint32_t pressure = 0;
    return chip->is_failing ? ht_bmp280_read(chip, &pressure) : HT_FAULT_NONE;
}
