// Arduino's AVR core: sleep, watchdog and EEPROM.
#include <avr/boot.h>
#include <avr/eeprom.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "core.h"

static const uint8_t SERIAL_NUMBER_FIRST = 0x0E, SERIAL_NUMBER_LAST = 0x17; // in the signature row

void ht_core_init()
{
    // A watchdog that reset the chip is still running, and at its shortest time.
    MCUSR = 0;
    wdt_disable();
}

uint32_t ht_port_milliseconds(void)
{
    return millis();
}

void ht_nap(uint16_t)
{
    set_sleep_mode(SLEEP_MODE_IDLE); // the deepest in which the UART and millis() run
    sleep_mode();
}

void ht_port_start_watchdog(void)
{
    wdt_enable(WDTO_4S);
}

void ht_port_feed_watchdog(void)
{
    wdt_reset();
}

uint32_t ht_port_device_id(void)
{
    uint32_t id = 0;
    eeprom_busy_wait(); // the row cannot be read during a write
    noInterrupts();
    for (uint8_t at = SERIAL_NUMBER_FIRST; at <= SERIAL_NUMBER_LAST; at++) {
        id = (id << 5) + id + boot_signature_byte_get(at);
    }
    interrupts();
    return id;
}

// The pages lie at the end, away from what a sketch keeps at the start.
static void *eeprom_at(uint16_t offset)
{
    return reinterpret_cast<void *>(E2END + 1 - 2 * HT_STORE_PAGE_BYTES + offset);
}

void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length)
{
    eeprom_read_block(bytes, eeprom_at(offset), length);
}

void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    eeprom_update_block(bytes, eeprom_at(offset), length);
}
