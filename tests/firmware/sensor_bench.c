/* A port for a sensor driver alone. Its bus is the test's, and its clock runs only in a sleep. */
#include "port.h"

uint32_t now_ms;
ht_fault_t (*transfer)(uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t length, bool is_read);
uint8_t bmi270_config_file[8192];

uint32_t ht_port_milliseconds(void)
{
    return now_ms;
}

void ht_port_sleep(uint16_t milliseconds)
{
    now_ms += milliseconds;
}

ht_fault_t ht_port_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t length)
{
    return transfer(address, reg, bytes, length, false);
}

ht_fault_t ht_port_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t length)
{
    return transfer(address, reg, bytes, length, true);
}
