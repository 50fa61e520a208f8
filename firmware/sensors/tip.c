/* A crutch tip. The inertial unit sets the pace, and force and pressure are read with each of its samples. */
#include "../config.h"
#include "../port.h"
#include "../sensor.h"
#include "bmp280.h"
#include "imu.h"

static ht_bmp280_t barometer;
static bool has_barometer;

ht_fault_t ht_sensor_start(void)
{
    const ht_fault_t fault = ht_bmp280_start(&barometer);
    has_barometer = fault == HT_FAULT_NONE;
    if (!has_barometer && HT_TIP_NEEDS_PRESSURE) {
        return fault;
    }
    return ht_imu_start(HT_RATE_MILLIHERTZ / 1000);
}

/* A gain has 32 fractional bits. Rounds to the nearest count, and saturates. */
static int16_t counts_of(int32_t reading, int32_t gain)
{
    const int64_t counts = ((int64_t)reading * gain + ((int64_t)1 << 31)) >> 32;
    return (int16_t)(counts < INT16_MIN ? INT16_MIN : counts > INT16_MAX ? INT16_MAX : counts);
}

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    ht_imu_sample_t imu;
    uint16_t force = 0;
    uint32_t pressure = 0;

    ht_fault_t fault = ht_bmp280_check(&barometer);
    if (fault == HT_FAULT_NONE) {
        fault = ht_imu_read(&imu, is_new);
    }
    if (!*is_new) {
        return fault;
    }
    fault = ht_port_analog_read(&force);
    if (fault == HT_FAULT_NONE && has_barometer) {
        fault = ht_bmp280_read(&barometer, &pressure);
    }
    sample->acc_x = counts_of(imu.acceleration[0], HT_TIP_GAIN_ACC_X);
    sample->acc_y = counts_of(imu.acceleration[1], HT_TIP_GAIN_ACC_Y);
    sample->acc_z = counts_of(imu.acceleration[2], HT_TIP_GAIN_ACC_Z);
    sample->gyro_x = counts_of(imu.rotation[0], HT_TIP_GAIN_GYRO_X);
    sample->gyro_y = counts_of(imu.rotation[1], HT_TIP_GAIN_GYRO_Y);
    sample->gyro_z = counts_of(imu.rotation[2], HT_TIP_GAIN_GYRO_Z);
    sample->mag_x = counts_of(imu.field[0], HT_TIP_GAIN_MAG_X);
    sample->mag_y = counts_of(imu.field[1], HT_TIP_GAIN_MAG_Y);
    sample->mag_z = counts_of(imu.field[2], HT_TIP_GAIN_MAG_Z);
    sample->roll = counts_of(imu.attitude[0], HT_TIP_GAIN_ROLL);
    sample->pitch = counts_of(imu.attitude[1], HT_TIP_GAIN_PITCH);
    sample->yaw = counts_of(imu.attitude[2], HT_TIP_GAIN_YAW);
    sample->force = (int16_t)force;
    sample->pressure = (pressure + 128u) >> 8;
    return fault;
}
