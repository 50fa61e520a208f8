// What the files of the Arduino port share. platformio.ini builds those that suit the board's core.
#ifndef HT_ARDUINO_CORE_H
#define HT_ARDUINO_CORE_H

#include <Arduino.h>
#include <Wire.h>

#include "../../port.h"

#if HT_I2C_BUS == 1
#define HT_WIRE Wire1
#define HT_WIRE_SDA PIN_WIRE_SDA1
#define HT_WIRE_SCL PIN_WIRE_SCL1
#else
#define HT_WIRE Wire
#define HT_WIRE_SDA SDA
#define HT_WIRE_SCL SCL
#endif

// The first thing that ht_port_init() does.
void ht_core_init();

void ht_serial_init();
bool ht_serial_has_bytes();
void ht_i2c_init();

// Clocks out a chip that was cut off in the middle of a byte. The pins must be free of Wire.
void ht_i2c_free(uint8_t sda, uint8_t scl);

// A short sleep, no longer than the serial port's buffer allows.
void ht_nap(uint16_t at_most_ms);

// On an nRF52. The write takes what the USB port has room for, and never waits.
bool ht_usb_is_open();
uint8_t ht_usb_write(const uint8_t *bytes, uint8_t length);
void ht_start_hardware_watchdog();
void ht_feed_hardware_watchdog();

#endif
