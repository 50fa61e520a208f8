// What is the same on every Arduino core: the pins, and sleep.
#include "../battery.h"
#include "core.h"

static void make_output(uint8_t pin, bool is_high)
{
    digitalWrite(pin, is_high ? HIGH : LOW);
    pinMode(pin, OUTPUT);
    digitalWrite(pin, is_high ? HIGH : LOW);
}

void ht_port_init(void)
{
    ht_core_init();
    make_output(HT_PIN_ALARM, HT_ALARM_ACTIVE_LOW);
    pinMode(HT_PIN_BUTTON, INPUT_PULLUP);
#if HT_HAS_BUZZER
    make_output(HT_PIN_BUZZER, false);
#endif
#ifdef HT_PIN_BATTERY_ENABLE
    make_output(HT_PIN_BATTERY_ENABLE, false);
#endif
#ifdef HT_PIN_SENSOR_POWER
    make_output(HT_PIN_SENSOR_POWER, true);
#ifdef ARDUINO_NRF52_ADAFRUIT
    pinMode(HT_PIN_SENSOR_POWER, OUTPUT_H0H1); // the standard drive sags under a sensor
#endif
    delay(40);
#endif
    ht_serial_init();
    ht_i2c_init();
}

void ht_port_sleep(uint16_t milliseconds)
{
    const bool was_down = ht_port_button_is_down();
    const uint32_t start = ht_port_milliseconds();
    uint32_t slept = 0;
    while (slept < milliseconds && !ht_serial_has_bytes() && ht_port_button_is_down() == was_down) {
        ht_nap(static_cast<uint16_t>(milliseconds - slept));
        slept = ht_port_milliseconds() - start;
    }
}

void ht_port_set_alarm(bool is_on)
{
    digitalWrite(HT_PIN_ALARM, is_on != HT_ALARM_ACTIVE_LOW ? HIGH : LOW);
}

bool ht_port_button_is_down(void)
{
    return digitalRead(HT_PIN_BUTTON) == LOW;
}

#if HT_HAS_BUZZER
void ht_port_set_buzzer(bool is_on)
{
    digitalWrite(HT_PIN_BUZZER, is_on ? HIGH : LOW);
}
#endif

#if HT_HAS_WORN_PIN
// A pull-up into a closed switch draws current, so it is on only to read.
bool ht_port_is_worn(void)
{
    pinMode(HT_PIN_WORN, INPUT_PULLUP);
    delayMicroseconds(10);
    const bool is_high = digitalRead(HT_PIN_WORN) == HIGH;
    pinMode(HT_PIN_WORN, INPUT);
    return is_high != HT_WORN_ACTIVE_LOW;
}
#endif

static uint16_t counts_at(uint8_t pin)
{
#ifdef __AVR__
    return static_cast<uint16_t>(analogRead(pin) << 2); // it has 10 bits
#else
#ifdef ARDUINO_NRF52_ADAFRUIT
    analogReference(AR_VDD4);
#endif
    analogReadResolution(12);
    return static_cast<uint16_t>(analogRead(pin));
#endif
}

ht_fault_t ht_port_analog_read(uint16_t *counts)
{
    *counts = counts_at(HT_PIN_ANALOG);
    return HT_FAULT_NONE;
}

#if HT_HAS_BATTERY
uint8_t ht_port_battery_percent(void)
{
#ifdef ARDUINO_NRF52_ADAFRUIT
    // The regulator's output falls with a low cell, so it is no reference. A divider is a weak source.
    const uint32_t full_scale_mv = 3600;
    analogReference(AR_INTERNAL);
    analogSampleTime(40);
    analogReadResolution(12);
    const uint32_t counts = analogRead(HT_PIN_BATTERY);
#else
    const uint32_t full_scale_mv = HT_SUPPLY_MILLIVOLTS, counts = counts_at(HT_PIN_BATTERY);
#endif
    return ht_battery_percent_of(counts * full_scale_mv / HT_PORT_ANALOG_COUNTS);
}
#endif

// A line is driven low or let go, and never driven high.
static void drive(uint8_t pin, bool is_high)
{
    if (is_high) {
        pinMode(pin, INPUT_PULLUP);
    } else {
        make_output(pin, false);
    }
    delayMicroseconds(5);
}

void ht_i2c_free(uint8_t sda, uint8_t scl)
{
    drive(sda, true);
    drive(scl, true);
    for (uint8_t i = 0; i < 9 && digitalRead(sda) == LOW; i++) {
        drive(scl, false);
        drive(scl, true);
    }
    drive(sda, false); // a start and a stop end whatever the chip was doing
    drive(sda, true);
}
