/* A port, a sensor with a FIFO and a main loop, on a simulated clock. Code takes no time. */
#include <setjmp.h>
#include <string.h>

#include "../../internal.h"
#include "../../sensor.h"
#include "world.h"

#define FIFO_DEPTH 32u

world_t *world;
ht_app_t virtual_app;
const uint32_t virtual_world_bytes = sizeof(world_t), virtual_retained_bytes = sizeof ht_retained;

static uint64_t boot_ms, wake_ms, next_sample;
static bool has_booted, is_sampling;
static jmp_buf halt;

/* False if the processor has halted in a write. `is_woken` stands for an interrupt. */
bool virtual_run(world_t *outside, uint64_t until_ms, bool is_woken)
{
    world = outside;
    if (setjmp(halt)) {
        return false;
    }
    if (!has_booted) {
        has_booted = true;
        boot_ms = wake_ms = world->now_ms;
        ht_app_init(&virtual_app, ht_port_send);
    }
    for (wake_ms = is_woken ? world->now_ms : wake_ms; wake_ms <= until_ms;) {
        world->now_ms = wake_ms;
        world->polls++;
        ht_app_poll(&virtual_app);
        wake_ms += ht_app_idle_ms(&virtual_app) ? ht_app_idle_ms(&virtual_app) : 1u;
    }
    world->now_ms = until_ms;
    return true;
}

/* ---- The sensor ---- */

static uint64_t samples_so_far(void)
{
    return world->now_ms * HT_RATE_MILLIHERTZ / 1000000u;
}

static ht_fault_t transfer(void)
{
    is_sampling = is_sampling && !world->is_unplugged;
    if (world->is_unplugged) {
        return HT_FAULT_SENSOR_MISSING;
    }
    if (world->bus_errors != 0) {
        world->bus_errors--;
        return HT_FAULT_BUS_ERROR;
    }
    return HT_FAULT_NONE;
}

ht_fault_t ht_sensor_start(void)
{
    const ht_fault_t fault = transfer();
    world->sensor_starts++;
    is_sampling = fault == HT_FAULT_NONE;
    next_sample = samples_so_far();
    return fault;
}

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    const ht_fault_t fault = transfer();
    if (fault != HT_FAULT_NONE || !is_sampling || next_sample == samples_so_far()) {
        return fault;
    }
    if (samples_so_far() - next_sample > FIFO_DEPTH) {
        return HT_FAULT_OVERRUN;
    }
    *sample = ((const ht_sample_t *)world->rows)[next_sample++ % world->row_count];
    *is_new = true;
    return HT_FAULT_NONE;
}

/* ---- Storage ---- */

/* The byte at which it halts is left half done. */
static void set_cell(unsigned offset, uint8_t value)
{
    const bool must_halt = world->bytes_to_halt != 0 && --world->bytes_to_halt == 0;
    if (!world->is_store_broken) {
        world->store[offset] = must_halt ? value | 0x5Au : value;
    }
    if (must_halt) {
        longjmp(halt, 1);
    }
}

void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length)
{
    memcpy(bytes, &world->store[offset], length);
}

void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    for (unsigned i = 0; i < length; i++) {
        const uint8_t value = ((const uint8_t *)bytes)[i];
        world->wear[offset + i] += !HT_STORE_IS_FLASH;
        set_cell(offset + i, HT_STORE_IS_FLASH ? world->store[offset + i] & value : value);
    }
}

void ht_port_store_erase(uint8_t page)
{
    for (unsigned i = page * (unsigned)HT_STORE_PAGE_BYTES; i != (page + 1u) * HT_STORE_PAGE_BYTES; i++) {
        world->wear[i]++;
        set_cell(i, 0xFFu);
    }
}

/* ---- The rest of the port ---- */

uint32_t ht_port_milliseconds(void)
{
    return world->boot_ms + (uint32_t)(world->now_ms - boot_ms);
}

void ht_port_start_watchdog(void)
{
}

void ht_port_feed_watchdog(void)
{
}

void ht_port_send(const uint8_t *bytes, uint8_t length)
{
    world_put(&world->uart.out, bytes, length);
}

bool ht_port_receive(uint8_t *value)
{
    return world_take(&world->uart.in, value);
}

void ht_port_set_alarm(bool is_on)
{
    world->flashes += is_on && !world->is_alarm_on;
    world->is_alarm_on = is_on;
}

void ht_port_set_buzzer(bool is_on)
{
    world->is_buzzing = is_on;
}

bool ht_port_button_is_down(void)
{
    return world->is_button_down;
}

bool ht_port_is_worn(void)
{
    return world->is_worn;
}

uint8_t ht_port_battery_percent(void)
{
    return world->battery_percent;
}

uint32_t ht_port_device_id(void)
{
    return world->device_id;
}
