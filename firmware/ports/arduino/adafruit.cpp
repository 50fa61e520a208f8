// Adafruit's core for the nRF52840, and Seeed's copy of it.
#include <Adafruit_TinyUSB.h>
#include <nrf_sdm.h>
#include <nrf_soc.h>

#include "core.h"

#ifndef HT_WRAPS_FLASH_EVENTS
#error "Keep the build_flags of platformio.ini: add your own under [env] in user.ini."
#endif

static const uint32_t FLASH_PATIENCE_MS = 1000;

static volatile bool is_flash_busy;

void ht_core_init() {}

// millis() wraps at 4,194,304,000, where a difference would be wrong.
uint32_t ht_port_milliseconds(void)
{
    static uint64_t ticks;
    taskENTER_CRITICAL(); // the radio's callbacks run in another task
    ticks += xTaskGetTickCount() - static_cast<uint32_t>(ticks);
    const uint64_t now = ticks;
    taskEXIT_CRITICAL();
    return static_cast<uint32_t>(now * 1000 / configTICK_RATE_HZ);
}

bool ht_usb_is_open()
{
    return tud_cdc_connected();
}

uint8_t ht_usb_write(const uint8_t *bytes, uint8_t length)
{
    const uint8_t taken = tud_cdc_write_available() >= length ? tud_cdc_write(bytes, length) : 0;
    tud_cdc_write_flush();
    return taken;
}

// It runs on into the bootloader, which feeds it.
void ht_port_start_watchdog(void)
{
    ht_start_hardware_watchdog();
}

void ht_port_feed_watchdog(void)
{
    ht_feed_hardware_watchdog();
}

// ---- Flash ----
// The core's own functions erase the page at every write, so we ask the SoftDevice. Bluefruit hands every
// answer to its file system, which would take ours for its own: the linker sends them here first.

extern "C" void __real_flash_nrf5x_event_cb(uint32_t event) __attribute__((weak));

extern "C" void __wrap_flash_nrf5x_event_cb(uint32_t event)
{
    if (is_flash_busy) {
        is_flash_busy = false;
    } else if (__real_flash_nrf5x_event_cb) {
        __real_flash_nrf5x_event_cb(event);
    }
}

// It answers later only while it is enabled, and refuses while the file system is writing.
template <typename Request> static void run_flash(Request request)
{
    const uint32_t start = ht_port_milliseconds();
    uint8_t is_enabled = 0;
    uint32_t result = NRF_ERROR_BUSY;
    sd_softdevice_is_enabled(&is_enabled);
    while (ht_port_milliseconds() - start < FLASH_PATIENCE_MS) {
        if (result == NRF_ERROR_BUSY) {
            vTaskSuspendAll();
            result = request();
            is_flash_busy = is_enabled && result == NRF_SUCCESS;
            xTaskResumeAll();
        }
        if (result != NRF_ERROR_BUSY && !is_flash_busy) {
            return;
        }
        delay(2);
    }
}

void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    uint32_t *const place = reinterpret_cast<uint32_t *>(HT_STORE_ADDRESS + offset);
    run_flash([=] { return sd_flash_write(place, static_cast<const uint32_t *>(bytes), length / 4); });
}

void ht_port_store_erase(uint8_t page)
{
    run_flash([=] { return sd_flash_page_erase(HT_STORE_ADDRESS / HT_STORE_PAGE_BYTES + page); });
}
