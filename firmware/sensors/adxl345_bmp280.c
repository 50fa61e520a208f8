/* An accelerometer and a barometer. The accelerometer sets the pace, and each sample takes the latest pressure. */
#include "adxl345.h"
#include "bmp280.h"

static ht_bmp280_t barometer;

ht_fault_t ht_sensor_start(void)
{
    const ht_fault_t fault = ht_bmp280_start(&barometer);
    return fault == HT_FAULT_NONE ? ht_adxl345_start() : fault;
}

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    uint32_t pressure = 0;
    ht_fault_t fault = ht_bmp280_check(&barometer);
    if (fault == HT_FAULT_NONE) {
        fault = ht_adxl345_read(sample, is_new);
    }
    if (*is_new) {
        fault = ht_bmp280_read(&barometer, &pressure);
        sample->pressure = (pressure + 128u) >> 8;
    }
    return fault;
}
