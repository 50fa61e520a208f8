/* The radio as a transport, on any stack. radio.h says which file does what. */
#include "radio.h"

#include <string.h>

#include "../binding.h"

/* An undelivered alarm hurries the radio for so long. A carer may be hours away, and the battery must last. */
#define URGENT_MS 30000u

ht_needs_t ht_radio_needs;

static struct {
    enum { UNSTARTED, RUNNING, BROKEN } state;
    uint16_t urgent_left_ms;
    uint32_t polled_ms;
    char name[sizeof "hartrain-00000000"];
    char model_number[sizeof "00000000"];
} radio;

static void write_hex(char *text, uint32_t number)
{
    for (int8_t digit = 7; digit >= 0; digit--, number >>= 4) {
        text[digit] = "0123456789ABCDEF"[number & 15u];
    }
}

static bool start(uint32_t device_id)
{
    static const char prefix[] = "hartrain-";
    char *serial_number = &radio.name[sizeof prefix - 1];
    const ht_device_information_t information = {radio.name, serial_number, radio.model_number};

    memcpy(radio.name, prefix, sizeof prefix);
    write_hex(serial_number, device_id);
    write_hex(radio.model_number, HT_DIGEST);
    if (!ht_stack_start(&information)) {
        return false;
    }
    ht_trust_init();
    ht_discovery_init();
    ht_radio_needs.battery_percent = HT_NO_BATTERY;
    radio.polled_ms = ht_port_milliseconds();
    return true;
}

static uint16_t poll_radio(const ht_needs_t *needs)
{
    if (radio.state == UNSTARTED) {
        radio.state = start(needs->device_id) ? RUNNING : BROKEN;
    }
    if (radio.state == BROKEN) {
        return UINT16_MAX; /* the other wrist and the carer's monitor both raise an alarm at its silence */
    }
    if (needs->battery_percent != ht_radio_needs.battery_percent && needs->battery_percent != HT_NO_BATTERY) {
        ht_stack_set_battery(needs->battery_percent);
    }
    if (needs->has_undelivered_alarm != ht_radio_needs.has_undelivered_alarm) {
        radio.urgent_left_ms = needs->has_undelivered_alarm ? URGENT_MS : 0u;
    }
    ht_radio_needs = *needs;
    ht_stack_set_pairable(needs->is_pairing);
    ht_stack_poll();
    if (needs->must_forget) {
        ht_trust_forget();
    }

    const uint32_t elapsed_ms = ht_port_milliseconds() - radio.polled_ms;
    radio.polled_ms += elapsed_ms;
    ht_count_down(&radio.urgent_left_ms, elapsed_ms);
    const bool is_hurried = ht_trust_poll(elapsed_ms, radio.urgent_left_ms != 0);
    ht_discovery_poll(elapsed_ms, radio.urgent_left_ms != 0);
    return is_hurried || needs->is_pairing ? HT_RADIO_FAST_POLL_MS : HT_RADIO_REST_POLL_MS;
}

const ht_transport_t ht_radio = {poll_radio, ht_trust_access, ht_trust_send, ht_trust_receive};
