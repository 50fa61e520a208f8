// The link on a board with one serial port.
#ifdef USE_TINYUSB
#include <Adafruit_TinyUSB.h> // Serial, on Adafruit's cores
#endif

#include "core.h"

void ht_serial_init()
{
    Serial.begin(HT_PORT_BAUD);
}

bool ht_serial_has_bytes()
{
    return Serial.available() > 0;
}

void ht_port_send(const uint8_t *bytes, uint8_t length)
{
    Serial.write(bytes, length);
}

bool ht_port_receive(uint8_t *value)
{
    const int received = Serial.read();
    *value = static_cast<uint8_t>(received);
    return received >= 0;
}
