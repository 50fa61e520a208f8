// A core that we know nothing of. It has no watchdog and no storage.
#include "core.h"

void ht_core_init() {}

uint32_t ht_port_milliseconds(void)
{
    return millis();
}

void ht_nap(uint16_t)
{
    delay(1);
}

void ht_port_start_watchdog(void) {}

void ht_port_feed_watchdog(void) {}
