/*
 * The radio as a transport, on any stack: whom to advertise to, dial and trust.
 *
 * Two wrists whose pairing windows are open find each other by their beacons. The one with the higher
 * id calls the other, then and ever after. Once the link is secure it says hello, and the other
 * answers in kind. That tells a wrist from a carer, who says nothing of the sort.
 */
#include <string.h>

#include "../binding.h"
#include "../port.h"
#include "../transport.h"
#include "stack.h"

#define NEAR_DBM (-60)          /* wrists pair only when held together */
#define PROOF_MS 10000u         /* for a connection to become trusted */
#define PAIRING_PROOF_MS 40000u /* a phone asks its user first */
#define NEW_DIAL_MS 3000u
#define REDIAL_MS 2000u /* after a call that led nowhere */
#define HELLO_MS 500u
#define SETTLING_MS 1500u /* a stack that is starting encryption is left in peace */
#define FAST_INTERVAL_HOLD_MS 5000u
#define FAST_ADVERTISING_HOLD_MS 30000u

/* A beacon: the company id that is free for all, a mark, flags and the stack's kind, the device id. */
enum { MARK = 'h', PAIRABLE = 1, SEEKS_WRIST = 2, KIND_SHIFT = 4, FLAGS_AT = 3, ID_AT = 4 };
static const uint8_t beacon_start[] = {0xFF, 0xFF, MARK};
static const uint8_t hello[] = {'h', 't', '-', 'w', 'r', 'i', 's', 't'};

typedef struct {
    bool is_open;
    bool was_seen_closed;
    bool is_outgoing;
    bool is_secure;
    bool is_wrist;
    bool is_dropped;
    bool has_hello; /* which is yet to be answered */
    bool has_spoken;
    uint16_t handle;
    uint16_t interval_ms;
    ht_address_t address;
    uint32_t opened_ms;
    uint32_t hello_ms;
    uint8_t head, tail;
    uint8_t received[256];
} connection_t;

static struct {
    enum { UNSTARTED, RUNNING, BROKEN } state;
    enum { IDLE, SCANNING, DIALLING, DIALLING_NEW } search;
    ht_needs_t needs;
    ht_partner_t partner;
    enum { FOUND_NONE, FOUND_PARTNER, FOUND_NEW } found;
    ht_address_t found_address;
    bool must_advertise;
    uint8_t advertised_flags;
    uint16_t advertised_interval_ms;
    uint16_t fast_interval_left_ms;
    uint16_t fast_advertising_left_ms;
    uint16_t dial_left_ms; /* until a new call is given up, or the next may start */
    uint32_t polled_ms;
    char name[sizeof "hartrain-00000000"];
    char model_number[sizeof "00000000"];
    connection_t connections[HT_RADIO_CONNECTIONS];
} radio;

#define EACH_CONNECTION(each) \
    for (connection_t *each = radio.connections; each < radio.connections + HT_RADIO_CONNECTIONS; each++)

static connection_t *connection_of(uint16_t handle)
{
    EACH_CONNECTION(each) {
        if (each->is_open && each->handle == handle) {
            return each;
        }
    }
    return NULL;
}

static uint8_t free_slots(void)
{
    uint8_t count = 0;
    EACH_CONNECTION(each) {
        count += !each->is_open;
    }
    return count;
}

static bool is_partner(const ht_address_t *address)
{
    return radio.partner.role != HT_ALONE && memcmp(address, &radio.partner.address, sizeof *address) == 0;
}

/* Connected, or on the way to it. */
static bool has_wrist(void)
{
    EACH_CONNECTION(each) {
        if (each->is_open && (each->is_wrist || each->is_outgoing)) {
            return true;
        }
    }
    return false;
}

static bool seeks_wrist(void)
{
    return radio.needs.has_peer && radio.needs.is_pairing && !has_wrist();
}

static bool is_trusted(const connection_t *connection)
{
    return connection->is_secure && !connection->is_dropped && (connection->is_wrist || !connection->is_outgoing);
}

/* ---- What the stack tells us. These only take note. ---- */

void ht_radio_on_beacon(const ht_address_t *address, const uint8_t beacon[HT_BEACON_BYTES], int8_t rssi_dbm)
{
    const uint8_t flags = beacon[FLAGS_AT];
    uint32_t id;
    memcpy(&id, &beacon[ID_AT], sizeof id);
    if (memcmp(beacon, beacon_start, sizeof beacon_start) != 0 || flags >> KIND_SHIFT != ht_stack_kind()) {
        return;
    }
    if ((flags & SEEKS_WRIST) && rssi_dbm >= NEAR_DBM && id < radio.needs.device_id) {
        radio.found = FOUND_NEW;
        radio.found_address = *address;
    } else if (!(flags & SEEKS_WRIST) && is_partner(address) && radio.partner.role == HT_CALLER) {
        radio.found = FOUND_PARTNER;
        radio.found_address = *address;
    }
}

void ht_radio_on_connect(uint16_t handle, const ht_address_t *address, bool is_outgoing)
{
    const bool may_be_wrist = is_outgoing || is_partner(address);
    const bool keeps_slot = radio.partner.role != HT_ALONE && !has_wrist() && !may_be_wrist;
    radio.must_advertise = true;
    if (is_outgoing) {
        radio.search = IDLE;
    }
    EACH_CONNECTION(each) {
        if (!each->is_open && each->was_seen_closed && free_slots() > keeps_slot) {
            memset(each, 0, sizeof *each);
            each->is_open = true;
            each->is_outgoing = is_outgoing;
            each->handle = handle;
            each->address = *address;
            each->opened_ms = ht_port_milliseconds();
            each->hello_ms = each->opened_ms - HELLO_MS;
            return;
        }
    }
    ht_stack_disconnect(handle);
}

void ht_radio_on_secure(uint16_t handle)
{
    connection_t *connection = connection_of(handle);
    if (connection) {
        connection->is_secure = true;
        radio.fast_interval_left_ms = FAST_INTERVAL_HOLD_MS;
    }
}

void ht_radio_on_data(uint16_t handle, const uint8_t *bytes, uint8_t length)
{
    connection_t *connection = connection_of(handle);
    if (!connection || !connection->is_secure) {
        return;
    }
    if (length == sizeof hello && memcmp(bytes, hello, sizeof hello) == 0) {
        connection->has_hello = true;
        return;
    }
    connection->has_spoken = true;
    for (uint8_t i = 0; i < length && (uint8_t)(connection->head + 1u) != connection->tail; i++) {
        connection->received[connection->head++] = bytes[i];
    }
}

void ht_radio_on_disconnect(uint16_t handle)
{
    connection_t *connection = connection_of(handle);
    radio.must_advertise = true;
    if (connection) {
        connection->is_open = false;
        if (is_trusted(connection)) {
            radio.fast_advertising_left_ms = FAST_ADVERTISING_HOLD_MS;
        } else if (connection->is_outgoing) {
            radio.dial_left_ms = REDIAL_MS;
        }
    }
}

/* ---- What we do about it ---- */

static void drop(connection_t *connection)
{
    connection->is_dropped = true;
    ht_stack_disconnect(connection->handle);
}

static void remember(const connection_t *wrist)
{
    const ht_partner_t partner = {wrist->is_outgoing ? HT_CALLER : HT_CALLED, wrist->address};
    if (partner.role != radio.partner.role || !is_partner(&partner.address)) {
        radio.partner = partner;
        ht_stack_save_partner(&partner);
    }
}

/* The caller commits first, so a greeting that is cut short is finished by its next call. */
static void greet(connection_t *connection, uint32_t now_ms)
{
    if (connection->is_outgoing) {
        connection->is_wrist = connection->has_hello;
        if (!connection->is_wrist && now_ms - connection->hello_ms >= HELLO_MS) {
            connection->hello_ms = now_ms;
            (void)ht_stack_write(connection->handle, hello, sizeof hello);
        }
    } else if (connection->has_hello) {
        const bool is_vacant = radio.partner.role == HT_ALONE && radio.needs.has_peer && !has_wrist();
        if (!connection->is_wrist && !is_partner(&connection->address) && !is_vacant && !seeks_wrist()) {
            drop(connection);
            return;
        }
        connection->is_wrist = true;
        connection->has_hello = !ht_stack_write(connection->handle, hello, sizeof hello);
    }
    if (connection->is_wrist && (connection->is_outgoing || connection->has_spoken)) {
        remember(connection);
    }
}

static void tend(connection_t *connection, uint32_t now_ms)
{
    if (connection->is_secure) {
        greet(connection, now_ms);
    }
    if (!is_trusted(connection)) {
        const bool may_pair = radio.needs.is_pairing && !connection->is_outgoing;
        if (now_ms - connection->opened_ms > (may_pair ? PAIRING_PROOF_MS : PROOF_MS)) {
            drop(connection);
        }
    } else if (connection->is_outgoing || !connection->is_wrist) { /* between wrists, the caller chooses */
        const uint16_t wanted = radio.fast_interval_left_ms ? HT_RADIO_FAST_INTERVAL_MS : HT_RADIO_REST_INTERVAL_MS;
        if (wanted != connection->interval_ms && ht_stack_set_interval(connection->handle, wanted)) {
            connection->interval_ms = wanted;
        }
    }
}

static void search(void)
{
    const bool is_seeking = seeks_wrist();
    const bool is_calling = radio.partner.role == HT_CALLER && !has_wrist();

    if (radio.search == SCANNING && (!is_seeking || radio.found != FOUND_NONE)) {
        radio.search = IDLE;
        ht_stack_scan(false);
        if (is_seeking) {
            radio.search = DIALLING_NEW;
            radio.dial_left_ms = NEW_DIAL_MS;
            ht_stack_dial(&radio.found_address, radio.found == FOUND_NEW);
        }
    } else if ((radio.search == DIALLING && (is_seeking || !is_calling)) ||
               (radio.search == DIALLING_NEW && radio.dial_left_ms == 0)) {
        radio.search = IDLE;
        ht_stack_cancel_dial();
    } else if (radio.search == IDLE && radio.dial_left_ms == 0 && is_seeking) {
        radio.search = SCANNING;
        radio.found = FOUND_NONE;
        ht_stack_scan(true);
    } else if (radio.search == IDLE && radio.dial_left_ms == 0 && is_calling) {
        radio.search = DIALLING;
        ht_stack_dial(&radio.partner.address, false);
    }
}

static void advertise(void)
{
    const uint8_t flags = (uint8_t)(ht_stack_kind() << KIND_SHIFT | (radio.needs.is_pairing ? PAIRABLE : 0) |
                                    (seeks_wrist() ? SEEKS_WRIST : 0));
    const bool is_fast = radio.needs.is_pairing || radio.fast_advertising_left_ms;
    const uint16_t interval_ms = is_fast ? HT_RADIO_FAST_ADVERTISING_MS : HT_RADIO_REST_ADVERTISING_MS;

    if (free_slots() > 0 &&
        (radio.must_advertise || flags != radio.advertised_flags || interval_ms != radio.advertised_interval_ms)) {
        uint8_t beacon[HT_BEACON_BYTES];
        memcpy(beacon, beacon_start, sizeof beacon_start);
        beacon[FLAGS_AT] = radio.advertised_flags = flags;
        memcpy(&beacon[ID_AT], &radio.needs.device_id, sizeof radio.needs.device_id);
        radio.advertised_interval_ms = interval_ms;
        radio.must_advertise = false;
        if (!ht_stack_advertise(beacon, interval_ms)) {
            radio.must_advertise = true;
        }
    }
}

static void forget(void)
{
    radio.partner.role = HT_ALONE;
    ht_stack_save_partner(&radio.partner);
    ht_stack_forget_bonds();
    EACH_CONNECTION(each) {
        if (each->is_open) {
            drop(each);
        }
    }
}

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
    ht_stack_load_partner(&radio.partner);
    radio.needs.battery_percent = HT_NO_BATTERY;
    radio.fast_advertising_left_ms = FAST_ADVERTISING_HOLD_MS;
    radio.polled_ms = ht_port_milliseconds();
    EACH_CONNECTION(each) {
        each->was_seen_closed = true;
    }
    return true;
}

static void count_down(uint16_t *left_ms, uint32_t elapsed_ms)
{
    *left_ms = *left_ms > elapsed_ms ? (uint16_t)(*left_ms - elapsed_ms) : 0;
}

/* ---- The transport ---- */

static uint16_t poll_radio(const ht_needs_t *needs)
{
    if (radio.state == UNSTARTED) {
        radio.state = start(needs->device_id) ? RUNNING : BROKEN;
    }
    if (radio.state == BROKEN) {
        return UINT16_MAX; /* the other wrist and the carer's monitor both raise an alarm at its silence */
    }
    if (needs->battery_percent != radio.needs.battery_percent && needs->battery_percent != HT_NO_BATTERY) {
        ht_stack_set_battery(needs->battery_percent);
    }
    radio.needs = *needs;
    ht_stack_set_pairable(needs->is_pairing);
    ht_stack_poll();
    if (needs->must_forget) {
        forget();
    }

    const uint32_t now_ms = ht_port_milliseconds();
    count_down(&radio.fast_interval_left_ms, now_ms - radio.polled_ms);
    count_down(&radio.fast_advertising_left_ms, now_ms - radio.polled_ms);
    count_down(&radio.dial_left_ms, now_ms - radio.polled_ms);
    radio.polled_ms = now_ms;
    if (needs->is_busy) {
        radio.fast_interval_left_ms = FAST_INTERVAL_HOLD_MS;
    }

    bool is_hurried = needs->is_pairing || radio.fast_interval_left_ms, is_settling = false;
    EACH_CONNECTION(each) {
        if (each->is_open && !each->is_dropped) {
            tend(each, ht_port_milliseconds());
            is_hurried = is_hurried || !is_trusted(each);
            is_settling = is_settling || (!each->is_secure && now_ms - each->opened_ms < SETTLING_MS);
        }
    }
    if (!is_settling) {
        search();
        advertise();
    }
    return is_hurried ? HT_RADIO_FAST_POLL_MS : HT_RADIO_REST_POLL_MS;
}

static ht_access_t access_of(uint8_t slot)
{
    connection_t *connection = &radio.connections[slot];
    if (!connection->is_open) {
        connection->was_seen_closed = true;
        return HT_CLOSED;
    }
    return is_trusted(connection) ? HT_TRUSTED : HT_UNTRUSTED;
}

static uint8_t send_bytes(uint8_t slot, const uint8_t *bytes, uint8_t length)
{
    const connection_t *connection = &radio.connections[slot];
    const uint8_t size = length < HT_PACKET_BYTES ? length : HT_PACKET_BYTES;
    if (!connection->is_open || !is_trusted(connection)) {
        return length;
    }
    return (connection->is_wrist ? ht_stack_write : ht_stack_notify)(connection->handle, bytes, size) ? size : 0;
}

static bool receive_byte(uint8_t slot, uint8_t *value)
{
    connection_t *connection = &radio.connections[slot];
    if (!connection->is_open || !is_trusted(connection) || connection->head == connection->tail) {
        return false;
    }
    *value = connection->received[connection->tail++];
    return true;
}

const ht_transport_t ht_radio = {poll_radio, access_of, send_bytes, receive_byte};
