/* Bosch's BMI270. It measures only once Bosch's own firmware has been loaded into it. */
#include <string.h>

#include "fifo.h"

/* From Bosch's driver, inside the library Arduino_BMI270_BMM150. */
extern const uint8_t bmi270_config_file[8192];

enum {
    CHIP_ID = 0x00,
    INTERNAL_STATUS = 0x21,
    FIFO_LENGTH_0 = 0x24,
    FIFO_DATA = 0x26,
    ACC_CONF = 0x40,
    ACC_RANGE = 0x41,
    GYR_CONF = 0x42,
    GYR_RANGE = 0x43,
    FIFO_CONFIG_0 = 0x48,
    FIFO_CONFIG_1 = 0x49,
    INIT_CTRL = 0x59,
    INIT_ADDR_0 = 0x5B,
    INIT_DATA = 0x5E,
    PWR_CONF = 0x7C,
    PWR_CTRL = 0x7D,
    CMD = 0x7E
};

#define SOFT_RESET 0xB6u
#define FIFO_FLUSH 0xB0u
#define STATUS_MESSAGE 0x0Fu
#define INIT_OK 0x01u
#define FILTER_PERF_NORMAL_BAND 0xA0u
#define GYR_EN 0x02u
#define ACC_EN 0x04u
#define FIFO_ACC_EN 0x40u /* and no headers */
#define FIFO_GYR_EN 0x80u
#define FIFO_LENGTH 0x3FFFu
#define FIFO_BYTES 2048u
#define CHUNK_BYTES (HT_I2C_BURST_BYTES >= 128 ? 128u : 16u)
#define RESET_MS 2u
#define INIT_MS 140u

static uint8_t address;

static ht_fault_t check_firmware(void)
{
    uint8_t status = 0;
    const ht_fault_t fault = ht_port_i2c_read(address, INTERNAL_STATUS, &status, 1);
    return fault == HT_FAULT_NONE && (status & STATUS_MESSAGE) != INIT_OK ? HT_FAULT_SENSOR_STALLED : fault;
}

static ht_fault_t load_firmware(void)
{
    static const ht_setting_t before[] = {{CMD, SOFT_RESET}, {PWR_CONF, 0}, {INIT_CTRL, 0}};
    ht_fault_t fault = HT_FAULT_NONE;
    for (size_t i = 0; i < HT_COUNT(before) && fault == HT_FAULT_NONE; i++) {
        fault = ht_i2c_command(address, before[i].reg, before[i].value, RESET_MS);
    }
    for (size_t at = 0; at < sizeof bmi270_config_file && fault == HT_FAULT_NONE; at += CHUNK_BYTES) {
        const uint8_t word_address[] = {(uint8_t)(at / 2u & 0x0Fu), (uint8_t)(at / 2u >> 4)};
        fault = ht_port_i2c_write(address, INIT_ADDR_0, word_address, sizeof word_address);
        if (fault == HT_FAULT_NONE) {
            fault = ht_port_i2c_write(address, INIT_DATA, &bmi270_config_file[at], CHUNK_BYTES);
        }
    }
    if (fault == HT_FAULT_NONE) {
        fault = ht_i2c_command(address, INIT_CTRL, 1, INIT_MS);
    }
    return fault == HT_FAULT_NONE ? check_firmware() : fault;
}

ht_fault_t ht_fifo_start(void)
{
    static const ht_identity_t identity = {{0x68, 0x69}, CHIP_ID, {0x24, 0x24}};
    static const ht_setting_t settings[] = {
        {ACC_CONF, FILTER_PERF_NORMAL_BAND | HT_CHIP_RATE_CODE},
        {ACC_RANGE, HT_CHIP_ACC_RANGE_CODE},
        {GYR_CONF, FILTER_PERF_NORMAL_BAND | HT_CHIP_RATE_CODE},
        {GYR_RANGE, HT_CHIP_GYRO_RANGE_CODE},
        {FIFO_CONFIG_0, 0},
        {FIFO_CONFIG_1, FIFO_ACC_EN | (HT_CHIP_HAS_GYRO ? FIFO_GYR_EN : 0u)},
        {PWR_CTRL, ACC_EN | (HT_CHIP_HAS_GYRO ? GYR_EN : 0u)},
    };
    ht_fault_t fault = ht_i2c_find(&identity, &address);
    if (fault == HT_FAULT_NONE) {
        fault = ht_i2c_command(address, PWR_CONF, 0, 1); /* its power saving needs pauses between writes */
    }
    /* A restart after a bus error finds the firmware there, and so leaves a shorter gap. */
    if (fault == HT_FAULT_NONE && check_firmware() != HT_FAULT_NONE) {
        fault = load_firmware();
    }
    if (fault == HT_FAULT_NONE) {
        fault = ht_i2c_configure(address, settings, HT_COUNT(settings));
    }
    return fault == HT_FAULT_NONE ? ht_i2c_command(address, CMD, FIFO_FLUSH, 0) : fault;
}

ht_fault_t ht_fifo_count(uint16_t *frames)
{
    uint8_t length[2];
    const ht_fault_t fault = ht_port_i2c_read(address, FIFO_LENGTH_0, length, sizeof length);
    if (fault != HT_FAULT_NONE) {
        return fault;
    }
    *frames = (uint16_t)((ht_word_at(length) & FIFO_LENGTH) / HT_FIFO_FRAME_BYTES);
    /* Without headers it has no flag for a lost frame, so one that is nearly full counts as overrun. */
    return *frames > FIFO_BYTES * 7u / 8u / HT_FIFO_FRAME_BYTES ? HT_FAULT_OVERRUN : HT_FAULT_NONE;
}

/* What it stores for a sensor that has not started yet. */
static bool is_dummy(const uint8_t *vector)
{
    return (vector[0] == 1 || vector[0] == 2) && vector[1] == 0x7F && ht_word_at(&vector[2]) == 0x8000u;
}

ht_fault_t ht_fifo_take(uint8_t *bytes, uint8_t *frames)
{
    const uint8_t length = (uint8_t)(*frames * HT_FIFO_FRAME_BYTES);
    const ht_fault_t fault = ht_port_i2c_read(address, FIFO_DATA, bytes, length);
    *frames = 0;
    for (const uint8_t *frame = bytes; frame < bytes + length; frame += HT_FIFO_FRAME_BYTES) {
        if (!is_dummy(frame) && !is_dummy(frame + HT_FIFO_FRAME_BYTES - 6u)) {
            memmove(&bytes[*frames * HT_FIFO_FRAME_BYTES], frame, HT_FIFO_FRAME_BYTES);
            ++*frames;
        }
    }
    return fault;
}
