/* Stand-ins for what a port leaves out. Storage that keeps nothing raises a technical alarm. */
#include <string.h>

#include "port.h"

#define DEFAULT __attribute__((weak))

DEFAULT uint32_t ht_port_device_id(void)
{
    return 1;
}

DEFAULT void ht_port_set_buzzer(bool is_on)
{
    (void)is_on;
}

DEFAULT bool ht_port_is_worn(void)
{
    return true;
}

DEFAULT uint8_t ht_port_battery_percent(void)
{
    return HT_NO_BATTERY;
}

DEFAULT void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length)
{
    (void)offset;
    memset(bytes, 0xFF, length);
}

DEFAULT void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    (void)offset;
    (void)bytes;
    (void)length;
}

DEFAULT void ht_port_store_erase(uint8_t page)
{
    (void)page;
}
