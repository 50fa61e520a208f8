/*
 * Advertising to carers and to the other wrist, and finding and dialling that wrist.
 *
 * Two wrists whose pairing windows are open find each other by their beacons. The one with the higher
 * id calls the other, then and ever after.
 */
#include <string.h>

#include "radio.h"

#define NEAR_DBM (-60) /* wrists pair only when held together */
#define NEW_DIAL_MS 3000u
#define REDIAL_MS 2000u /* after a call that led nowhere */
#define FAST_ADVERTISING_HOLD_MS 30000u

/* A beacon: the company id that is free for all, a mark, flags and the stack's kind, the device id. */
enum { MARK = 'h', PAIRABLE = 1, SEEKS_WRIST = 2, KIND_SHIFT = 4, FLAGS_AT = 3, ID_AT = 4 };
static const uint8_t beacon_start[] = {0xFF, 0xFF, MARK};

static struct {
    enum { IDLE, SCANNING, DIALLING, DIALLING_NEW } search;
    enum { FOUND_NONE, FOUND_PARTNER, FOUND_NEW } found;
    ht_address_t found_address;
    bool must_advertise;
    uint8_t advertised_flags;
    uint16_t advertised_interval_ms;
    uint16_t fast_advertising_left_ms;
    uint16_t dial_left_ms; /* until a new call is given up, or the next may start */
} state;

void ht_radio_on_beacon(const ht_address_t *address, const uint8_t beacon[HT_BEACON_BYTES], int8_t rssi_dbm)
{
    const uint8_t flags = beacon[FLAGS_AT];
    uint32_t id;
    memcpy(&id, &beacon[ID_AT], sizeof id);
    if (memcmp(beacon, beacon_start, sizeof beacon_start) != 0 || flags >> KIND_SHIFT != ht_stack_kind()) {
        return;
    }
    if ((flags & SEEKS_WRIST) && rssi_dbm >= NEAR_DBM && id < ht_radio_needs.device_id) {
        state.found = FOUND_NEW;
        state.found_address = *address;
    } else if (!(flags & SEEKS_WRIST) && ht_trust_is_partner(address) && ht_partner.role == HT_CALLER) {
        state.found = FOUND_PARTNER;
        state.found_address = *address;
    }
}

void ht_discovery_on_connect(bool is_outgoing)
{
    state.must_advertise = true;
    if (is_outgoing) {
        state.search = IDLE;
    }
}

void ht_discovery_on_disconnect(bool was_trusted, bool was_outgoing)
{
    state.must_advertise = true;
    if (was_trusted) {
        state.fast_advertising_left_ms = FAST_ADVERTISING_HOLD_MS;
    } else if (was_outgoing) {
        state.dial_left_ms = REDIAL_MS;
    }
}

static void search(void)
{
    const bool is_seeking = ht_trust_seeks_wrist();
    const bool is_calling = ht_partner.role == HT_CALLER && !ht_trust_has_wrist();

    if (state.search == SCANNING && (!is_seeking || state.found != FOUND_NONE)) {
        state.search = IDLE;
        ht_stack_scan(false);
        if (is_seeking) {
            state.search = DIALLING_NEW;
            state.dial_left_ms = NEW_DIAL_MS;
            ht_stack_dial(&state.found_address, state.found == FOUND_NEW);
        }
    } else if ((state.search == DIALLING && (is_seeking || !is_calling)) ||
               (state.search == DIALLING_NEW && state.dial_left_ms == 0)) {
        state.search = IDLE;
        ht_stack_cancel_dial();
    } else if (state.search == IDLE && state.dial_left_ms == 0 && is_seeking) {
        state.search = SCANNING;
        state.found = FOUND_NONE;
        ht_stack_scan(true);
    } else if (state.search == IDLE && state.dial_left_ms == 0 && is_calling) {
        state.search = DIALLING;
        ht_stack_dial(&ht_partner.address, false);
    }
}

static uint16_t advertising_interval_ms(bool is_urgent)
{
    if (is_urgent || ht_radio_needs.is_pairing || state.fast_advertising_left_ms) {
        return HT_RADIO_FAST_ADVERTISING_MS;
    }
    return ht_radio_needs.has_undelivered_alarm ? HT_RADIO_ALARM_ADVERTISING_MS : HT_RADIO_REST_ADVERTISING_MS;
}

static void advertise(uint16_t interval_ms)
{
    const uint8_t flags = (uint8_t)(ht_stack_kind() << KIND_SHIFT | (ht_radio_needs.is_pairing ? PAIRABLE : 0) |
                                    (ht_trust_seeks_wrist() ? SEEKS_WRIST : 0));

    if (ht_trust_free_slots() > 0 &&
        (state.must_advertise || flags != state.advertised_flags || interval_ms != state.advertised_interval_ms)) {
        uint8_t beacon[HT_BEACON_BYTES];
        memcpy(beacon, beacon_start, sizeof beacon_start);
        beacon[FLAGS_AT] = state.advertised_flags = flags;
        memcpy(&beacon[ID_AT], &ht_radio_needs.device_id, sizeof ht_radio_needs.device_id);
        state.advertised_interval_ms = interval_ms;
        state.must_advertise = false;
        if (!ht_stack_advertise(beacon, interval_ms)) {
            state.must_advertise = true;
        }
    }
}

void ht_discovery_init(void)
{
    state.fast_advertising_left_ms = FAST_ADVERTISING_HOLD_MS;
}

void ht_discovery_poll(uint32_t elapsed_ms, bool is_urgent)
{
    ht_count_down(&state.fast_advertising_left_ms, elapsed_ms);
    ht_count_down(&state.dial_left_ms, elapsed_ms);
    if (!ht_trust_is_settling()) {
        search();
        advertise(advertising_interval_ms(is_urgent));
    }
}
