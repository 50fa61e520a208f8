#include "i2c_chip.h"

ht_fault_t ht_i2c_find(const ht_identity_t *identity, uint8_t *address)
{
    ht_fault_t fault = HT_FAULT_SENSOR_MISSING;
    for (size_t i = 0; i < HT_COUNT(identity->addresses) && fault == HT_FAULT_SENSOR_MISSING; i++) {
        uint8_t id = 0;
        *address = identity->addresses[i];
        fault = ht_port_i2c_read(*address, identity->id_register, &id, 1);
        if (fault == HT_FAULT_NONE && id != identity->ids[0] && id != identity->ids[1]) {
            fault = HT_FAULT_SENSOR_MISSING;
        }
    }
    return fault;
}

ht_fault_t ht_i2c_configure(uint8_t address, const ht_setting_t *settings, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint8_t stored = 0;
        ht_fault_t fault = ht_port_i2c_write(address, settings[i].reg, &settings[i].value, 1);
        if (fault == HT_FAULT_NONE) {
            fault = ht_port_i2c_read(address, settings[i].reg, &stored, 1);
        }
        if (fault != HT_FAULT_NONE) {
            return fault;
        }
        if (stored != settings[i].value) {
            return HT_FAULT_BUS_ERROR;
        }
    }
    return HT_FAULT_NONE;
}

ht_fault_t ht_i2c_command(uint8_t address, uint8_t reg, uint8_t value, uint16_t wait_ms)
{
    const ht_fault_t fault = ht_port_i2c_write(address, reg, &value, 1);
    const uint32_t start = ht_port_milliseconds();
    while (fault == HT_FAULT_NONE && ht_port_milliseconds() - start <= wait_ms) {
        ht_port_sleep(1);
    }
    return fault;
}
