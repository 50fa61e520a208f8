/* ST's LSM6DS33 and LSM6DS3TR-C, which agree in every register used here. */
#include "fifo.h"

enum {
    FIFO_CTRL3 = 0x08,
    FIFO_CTRL5 = 0x0A,
    WHO_AM_I = 0x0F,
    CTRL1_XL = 0x10,
    CTRL2_G = 0x11,
    CTRL3_C = 0x12,
    CTRL6_C = 0x15,
    CTRL7_G = 0x16,
    FIFO_STATUS1 = 0x3A,
    FIFO_DATA_OUT_L = 0x3E
};

#define SW_RESET 0x01u
#define IF_INC 0x04u
#define BDU 0x40u
#define XL_HM_MODE 0x10u /* these two turn the high-performance mode off */
#define G_HM_MODE 0x80u
#define FIFO_XL_NO_DECIMATION 0x01u
#define FIFO_GYRO_NO_DECIMATION 0x08u
#define FIFO_CONTINUOUS 0x06u
#define FIFO_WORDS 0x0FFFu
#define FIFO_FULL_OR_OVERRUN 0x6000u
#define FIFO_PATTERN 0x03FFu
#define RESET_MS 2u

static uint8_t address;

ht_fault_t ht_fifo_start(void)
{
    static const ht_identity_t identity = {{0x6A, 0x6B}, WHO_AM_I, {0x69, 0x6A}};
    static const ht_setting_t settings[] = {
        {FIFO_CTRL5, 0}, /* bypass empties it */
        {CTRL3_C, BDU | IF_INC},
        {CTRL6_C, XL_HM_MODE},
        {CTRL7_G, G_HM_MODE},
        {CTRL1_XL, HT_CHIP_RATE_CODE << 4 | HT_CHIP_ACC_RANGE_CODE << 2},
        {CTRL2_G, HT_CHIP_HAS_GYRO ? HT_CHIP_RATE_CODE << 4 | HT_CHIP_GYRO_RANGE_CODE << 1 : 0},
        {FIFO_CTRL3, FIFO_XL_NO_DECIMATION | (HT_CHIP_HAS_GYRO ? FIFO_GYRO_NO_DECIMATION : 0u)},
        {FIFO_CTRL5, HT_CHIP_RATE_CODE << 3 | FIFO_CONTINUOUS},
    };
    ht_fault_t fault = ht_i2c_find(&identity, &address);
    if (fault == HT_FAULT_NONE) {
        fault = ht_i2c_command(address, CTRL3_C, SW_RESET | IF_INC, RESET_MS);
    }
    return fault == HT_FAULT_NONE ? ht_i2c_configure(address, settings, HT_COUNT(settings)) : fault;
}

ht_fault_t ht_fifo_count(uint16_t *frames)
{
    uint8_t status[4];
    const ht_fault_t fault = ht_port_i2c_read(address, FIFO_STATUS1, status, sizeof status);
    if (fault != HT_FAULT_NONE) {
        return fault;
    }
    *frames = (uint16_t)((ht_word_at(status) & FIFO_WORDS) / HT_FRAME_WORDS);
    /* The pattern says which word of a frame comes next. Any but the first would swap the axes. */
    const bool is_out_of_step = *frames != 0 && (ht_word_at(&status[2]) & FIFO_PATTERN) != 0;
    return is_out_of_step || (ht_word_at(status) & FIFO_FULL_OR_OVERRUN) ? HT_FAULT_OVERRUN : HT_FAULT_NONE;
}

/* The address rolls back to FIFO_DATA_OUT_L after each word. */
ht_fault_t ht_fifo_take(uint8_t *bytes, uint8_t *frames)
{
    return ht_port_i2c_read(address, FIFO_DATA_OUT_L, bytes, (uint8_t)(*frames * HT_FIFO_FRAME_BYTES));
}
