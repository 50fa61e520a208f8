// Arduino's Mbed OS core, on the Nano 33 BLE.
#include <USB/PluggableUSBSerial.h>
#include <drivers/FlashIAP.h>
#include <drivers/LowPowerTimeout.h>

#include "core.h"

static const uint32_t ENUMERATION_MS = 3000;

static bool is_watched;

void ht_core_init()
{
#ifdef LED_PWR
    digitalWrite(LED_PWR, LOW); // it draws more than the rest of a sleeping board
#endif
}

uint32_t ht_port_milliseconds(void)
{
    return millis();
}

bool ht_usb_is_open()
{
    return _SerialUSB.connected();
}

uint8_t ht_usb_write(const uint8_t *bytes, uint8_t length)
{
    uint32_t taken = 0;
    _SerialUSB.send_nb(const_cast<uint8_t *>(bytes), length, &taken);
    return static_cast<uint8_t>(taken);
}

static void restart()
{
    NVIC_SystemReset();
}

void ht_port_start_watchdog(void)
{
    is_watched = true;
    ht_port_feed_watchdog();
}

// The chip's watchdog runs on into the bootloader, and would cut an upload short. So it starts only
// once no computer is on the USB port, and a timer watches meanwhile.
void ht_port_feed_watchdog(void)
{
    static mbed::LowPowerTimeout timer;
    ht_feed_hardware_watchdog();
    if (!is_watched) {
        return;
    }
    if (millis() > ENUMERATION_MS && !PluggableUSBD().configured()) {
        ht_start_hardware_watchdog();
        timer.detach();
        is_watched = false;
    } else {
        timer.attach(restart, std::chrono::seconds(4));
    }
}

void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    mbed::FlashIAP flash;
    flash.init();
    flash.program(bytes, HT_STORE_ADDRESS + offset, length);
    flash.deinit();
}

void ht_port_store_erase(uint8_t page)
{
    mbed::FlashIAP flash;
    flash.init();
    flash.erase(HT_STORE_ADDRESS + page * HT_STORE_PAGE_BYTES, HT_STORE_PAGE_BYTES);
    flash.deinit();
}
