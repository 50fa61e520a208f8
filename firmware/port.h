/* All that the application and the drivers need from a board. One folder in ports/ implements it. */
#ifndef HT_PORT_H
#define HT_PORT_H

#include <stdbool.h>
#include <stdint.h>

#include "fault.h"
#include "options.h"

#ifdef __cplusplus
extern "C" {
#endif

#define HT_PORT_BAUD 115200UL
#define HT_PORT_ANALOG_COUNTS 4096
#define HT_NO_BATTERY 255u

void ht_port_init(void);

/* Wraps after 49 days, so compare only differences. */
uint32_t ht_port_milliseconds(void);

/* Returns early when a byte arrives or the button moves. */
void ht_port_sleep(uint16_t milliseconds);

/* Once started, the watchdog resets a board that has not fed it for 4 s. */
void ht_port_start_watchdog(void);
void ht_port_feed_watchdog(void);

void ht_port_send(const uint8_t *bytes, uint8_t length);
bool ht_port_receive(uint8_t *value);

void ht_port_set_alarm(bool is_on);
bool ht_port_button_is_down(void);

/*
 * Registers of an I2C chip with a 7-bit address. A stuck bus is freed, and is a fault, not a wait.
 * Arduino's AVR core writes at most 31 bytes and reads at most 32, and more is a fault.
 */
ht_fault_t ht_port_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t length);
ht_fault_t ht_port_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t length);

/* The analogue pin, from 0 at ground to HT_PORT_ANALOG_COUNTS - 1 at the supply voltage. */
ht_fault_t ht_port_analog_read(uint16_t *counts);

/* ---- A port may leave these out: port_defaults.c stands in. options.h says which are called. ---- */

/* The same after every reset, and different on every chip. */
uint32_t ht_port_device_id(void);

void ht_port_set_buzzer(bool is_on);
bool ht_port_is_worn(void);

/* From 0 to 100, or HT_NO_BATTERY. It is asked once a minute. */
uint8_t ht_port_battery_percent(void);

/*
 * Two pages of HT_STORE_PAGE_BYTES that outlast the power. Offsets, lengths and buffers are aligned
 * to 4. Flash is written only where it is erased, and EEPROM is never erased. Each returns when it is
 * done. The application reads back what it wrote, so none reports a failure.
 */
void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length);
void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length);
void ht_port_store_erase(uint8_t page);

#ifdef __cplusplus
}
#endif

#endif
