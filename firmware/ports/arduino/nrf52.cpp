// What Adafruit's and Arduino's cores for the nRF52840 share: the link on USB and on Serial1, and sleep.
#ifdef USE_TINYUSB
#include <Adafruit_TinyUSB.h>
#endif

#include "core.h"

#ifdef ARDUINO_ARCH_MBED
static const uint8_t PIN_RX = PIN_SERIAL_RX, PIN_TX = PIN_SERIAL_TX;
#else
static const uint8_t PIN_RX = PIN_SERIAL1_RX, PIN_TX = PIN_SERIAL1_TX;
#endif

// A FreeRTOS delay sleeps only from two ticks up. 64 bytes fill Serial1's buffer in 5 ms.
static const uint16_t WIRED_NAP_MS = 2, NAP_MS = 20;
static const uint32_t USB_PATIENCE_MS = 20, PAUSE_MS = 2;

static bool is_wired;

// An open Serial1 draws about 1 mA, so it waits until something holds its RX line up.
void ht_serial_init()
{
    Serial.begin(HT_PORT_BAUD);
    pinMode(PIN_RX, INPUT_PULLDOWN);
    pinMode(PIN_TX, OUTPUT);
    digitalWrite(PIN_TX, HIGH);
}

static bool has_wire()
{
    if (!is_wired && digitalRead(PIN_RX) == HIGH) {
        is_wired = true;
        pinMode(PIN_RX, INPUT_PULLUP);
        Serial1.begin(HT_PORT_BAUD);
    }
    return is_wired;
}

bool ht_serial_has_bytes()
{
    return Serial.available() > 0 || (has_wire() && Serial1.available() > 0);
}

void ht_nap(uint16_t at_most_ms)
{
    if (is_wired || ht_usb_is_open() || at_most_ms < WIRED_NAP_MS) {
        delay(WIRED_NAP_MS);
    } else {
        delay(at_most_ms < NAP_MS ? at_most_ms : NAP_MS);
    }
}

// A host that has stopped reading costs one short wait. Its frames are then dropped until it reads again.
static void send_over_usb(const uint8_t *bytes, uint8_t length)
{
    static bool is_stalled;
    const uint32_t start = ht_port_milliseconds();
    uint8_t sent = ht_usb_write(bytes, length);
    while (sent < length && !is_stalled && ht_port_milliseconds() - start < USB_PATIENCE_MS) {
        yield();
        sent += ht_usb_write(bytes + sent, length - sent);
    }
    is_stalled = sent < length;
}

// Serial1 has no flow control, so it waits only for the frame before.
void ht_port_send(const uint8_t *bytes, uint8_t length)
{
    if (ht_usb_is_open()) {
        send_over_usb(bytes, length);
    }
    if (has_wire()) {
        Serial1.write(bytes, length);
    }
}

// The two ports feed one parser, so each keeps its turn until it pauses.
bool ht_port_receive(uint8_t *value)
{
    static bool is_reading_wire;
    static uint32_t last_byte_ms;
    Stream &usb = Serial, &wire = Serial1;
    if (!has_wire()) {
        is_reading_wire = false;
    } else if ((is_reading_wire ? wire : usb).available() == 0 && ht_port_milliseconds() - last_byte_ms > PAUSE_MS) {
        is_reading_wire = !is_reading_wire;
    }
    Stream &port = is_reading_wire ? wire : usb;
    if (port.available() <= 0) {
        return false;
    }
    *value = static_cast<uint8_t>(port.read());
    last_byte_ms = ht_port_milliseconds();
    return true;
}

void ht_start_hardware_watchdog()
{
    NRF_WDT->CRV = 4 * 32768;
    NRF_WDT->CONFIG = WDT_CONFIG_SLEEP_Run << WDT_CONFIG_SLEEP_Pos;
    NRF_WDT->RREN = WDT_RREN_RR0_Msk;
    NRF_WDT->TASKS_START = 1;
}

void ht_feed_hardware_watchdog()
{
    NRF_WDT->RR[0] = WDT_RR_RR_Reload;
}

uint32_t ht_port_device_id(void)
{
    return NRF_FICR->DEVICEID[0];
}

void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length)
{
    memcpy(bytes, reinterpret_cast<const void *>(HT_STORE_ADDRESS + offset), length);
}
