#include "adxl345.h"

#include "i2c_chip.h"

enum {
    DEVID = 0x00,
    BW_RATE = 0x2C,
    POWER_CTL = 0x2D,
    DATA_FORMAT = 0x31,
    DATAX0 = 0x32,
    FIFO_CTL = 0x38,
    FIFO_STATUS = 0x39
};

#define STANDBY 0x00u
#define MEASURE 0x08u
#define FULL_RESOLUTION 0x08u
#define FIFO_BYPASS 0x00u
#define FIFO_STREAM 0x80u
#define FIFO_DEPTH 32u

/* A setting that is changed by hand must still be the model's. */
#if (3200000UL >> (15 - HT_ADXL345_RATE_CODE)) != HT_RATE_MILLIHERTZ
#error "The ADXL345's rate is not the model's."
#endif
#if (2 << HT_ADXL345_RANGE_CODE) != HT_MODEL_RANGE_G
#error "The ADXL345's range is not the model's."
#endif
#if (HT_ADXL345_FULL_RESOLUTION ? 256 : 256 >> HT_ADXL345_RANGE_CODE) != HT_MODEL_COUNTS_PER_G
#error "The ADXL345's counts per g are not the model's."
#endif

static uint8_t address;
static uint8_t waiting; /* samples that we know to be in the FIFO */

ht_fault_t ht_adxl345_start(void)
{
    static const ht_identity_t identity = {{0x53, 0x1D}, DEVID, {0xE5, 0xE5}};
    /* The low-power mode is left off: its noise is about as large as a still wrist's movement. */
    static const ht_setting_t settings[] = {
        {POWER_CTL, STANDBY},
        {FIFO_CTL, FIFO_BYPASS}, /* empties it */
        {BW_RATE, HT_ADXL345_RATE_CODE},
        {DATA_FORMAT, (HT_ADXL345_FULL_RESOLUTION ? FULL_RESOLUTION : 0u) | HT_ADXL345_RANGE_CODE},
        {FIFO_CTL, FIFO_STREAM},
        {POWER_CTL, MEASURE},
    };
    const ht_fault_t fault = ht_i2c_find(&identity, &address);
    waiting = 0;
    return fault == HT_FAULT_NONE ? ht_i2c_configure(address, settings, HT_COUNT(settings)) : fault;
}

/* Axes count from 1 for x, and a negative one points the other way. */
static int16_t along(const uint8_t *data, int axis)
{
    const int32_t counts = (int16_t)ht_word_at(&data[2 * ((axis < 0 ? -axis : axis) - 1)]);
    return (int16_t)(axis < 0 ? -counts : counts);
}

ht_fault_t ht_adxl345_read(ht_sample_t *sample, bool *is_new)
{
    uint8_t entries = waiting;
    uint8_t data[6];

    waiting = 0;
    ht_fault_t fault = entries == 0 ? ht_port_i2c_read(address, FIFO_STATUS, &entries, 1) : HT_FAULT_NONE;
    if (fault != HT_FAULT_NONE || entries == 0) {
        return fault;
    }
    /* The output registers hold one more. A full FIFO may already have lost a sample. */
    if (entries >= FIFO_DEPTH) {
        return entries > FIFO_DEPTH + 1u ? HT_FAULT_BUS_ERROR : HT_FAULT_OVERRUN;
    }
    /* A read gives one sample, however long it is. */
    fault = ht_port_i2c_read(address, DATAX0, data, sizeof data);
    if (fault == HT_FAULT_NONE) {
        sample->acc_x = along(data, HT_ADXL345_AXIS_X);
        sample->acc_y = along(data, HT_ADXL345_AXIS_Y);
        sample->acc_z = along(data, HT_ADXL345_AXIS_Z);
        *is_new = true;
        waiting = (uint8_t)(entries - 1u);
    }
    return fault;
}
