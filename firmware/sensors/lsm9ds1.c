/* The accelerometer and gyroscope of ST's LSM9DS1. */
#include "fifo.h"

enum {
    WHO_AM_I = 0x0F,
    CTRL_REG1_G = 0x10,
    OUT_X_L_G = 0x18,
    CTRL_REG6_XL = 0x20,
    CTRL_REG8 = 0x22,
    CTRL_REG9 = 0x23,
    OUT_X_L_XL = 0x28,
    FIFO_CTRL = 0x2E,
    FIFO_SRC = 0x2F
};

#define SW_RESET 0x01u
#define IF_ADD_INC 0x04u
#define FIFO_EN 0x02u
#define FIFO_CONTINUOUS 0xC0u
#define FIFO_FRAMES 0x3Fu
#define FIFO_OVERRUN 0x40u
#define GYRO_WIDEST_BAND 0x03u
#define VECTOR_BYTES 6u
#define RESET_MS 10u

static uint8_t address;

ht_fault_t ht_fifo_start(void)
{
    static const ht_identity_t identity = {{0x6B, 0x6A}, WHO_AM_I, {0x68, 0x68}};
    static const ht_setting_t settings[] = {
        {FIFO_CTRL, 0}, /* bypass empties it */
        {CTRL_REG8, IF_ADD_INC},
        {CTRL_REG1_G, HT_CHIP_HAS_GYRO ? HT_CHIP_RATE_CODE << 5 | HT_CHIP_GYRO_RANGE_CODE << 3 | GYRO_WIDEST_BAND : 0},
        {CTRL_REG6_XL, HT_CHIP_RATE_CODE << 5 | HT_CHIP_ACC_RANGE_CODE << 3},
        {CTRL_REG9, FIFO_EN},
        {FIFO_CTRL, FIFO_CONTINUOUS},
    };
    ht_fault_t fault = ht_i2c_find(&identity, &address);
    if (fault == HT_FAULT_NONE) {
        fault = ht_i2c_command(address, CTRL_REG8, SW_RESET | IF_ADD_INC, RESET_MS);
    }
    return fault == HT_FAULT_NONE ? ht_i2c_configure(address, settings, HT_COUNT(settings)) : fault;
}

ht_fault_t ht_fifo_count(uint16_t *frames)
{
    uint8_t status = 0;
    const ht_fault_t fault = ht_port_i2c_read(address, FIFO_SRC, &status, 1);
    *frames = status & FIFO_FRAMES;
    return fault == HT_FAULT_NONE && (status & FIFO_OVERRUN) ? HT_FAULT_OVERRUN : fault;
}

/* The FIFO lies behind the output registers, and moves on once the accelerometer's have been read. */
ht_fault_t ht_fifo_take(uint8_t *bytes, uint8_t *frames)
{
    ht_fault_t fault = HT_FAULT_NONE;
    for (uint8_t i = 0; i < *frames * HT_FRAME_WORDS / 3u && fault == HT_FAULT_NONE; i++) {
        const uint8_t first = HT_CHIP_HAS_GYRO && i % 2u == 0 ? OUT_X_L_G : OUT_X_L_XL;
        fault = ht_port_i2c_read(address, first, &bytes[i * VECTOR_BYTES], VECTOR_BYTES);
    }
    return fault;
}
