/*
 * The connections: which are trusted, and which one is the other wrist.
 *
 * Once a link is secure the wrist that called says hello, and the other answers in kind. That tells a
 * wrist from a carer, who says nothing of the sort.
 */
#include <string.h>

#include "radio.h"

#define PROOF_MS 10000u         /* for a connection to become trusted */
#define PAIRING_PROOF_MS 40000u /* a phone asks its user first */
#define HELLO_MS 500u
#define SETTLING_MS 1500u
#define FAST_INTERVAL_HOLD_MS 5000u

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

ht_partner_t ht_partner;

static connection_t connections[HT_RADIO_CONNECTIONS];
static uint16_t fast_interval_left_ms;

#define EACH_CONNECTION(each) for (connection_t *each = connections; each < connections + HT_RADIO_CONNECTIONS; each++)

static connection_t *connection_of(uint16_t handle)
{
    EACH_CONNECTION(each) {
        if (each->is_open && each->handle == handle) {
            return each;
        }
    }
    return NULL;
}

static bool is_trusted(const connection_t *connection)
{
    return connection->is_secure && !connection->is_dropped && (connection->is_wrist || !connection->is_outgoing);
}

uint8_t ht_trust_free_slots(void)
{
    uint8_t count = 0;
    EACH_CONNECTION(each) {
        count += !each->is_open;
    }
    return count;
}

bool ht_trust_is_partner(const ht_address_t *address)
{
    return ht_partner.role != HT_ALONE && memcmp(address, &ht_partner.address, sizeof *address) == 0;
}

/* Connected, or on the way to it. */
bool ht_trust_has_wrist(void)
{
    EACH_CONNECTION(each) {
        if (each->is_open && (each->is_wrist || each->is_outgoing)) {
            return true;
        }
    }
    return false;
}

bool ht_trust_seeks_wrist(void)
{
    return ht_radio_needs.has_peer && ht_radio_needs.is_pairing && !ht_trust_has_wrist();
}

/* A stack that is starting encryption is left in peace. */
bool ht_trust_is_settling(void)
{
    EACH_CONNECTION(each) {
        if (each->is_open && !each->is_dropped && !each->is_secure &&
            ht_port_milliseconds() - each->opened_ms < SETTLING_MS) {
            return true;
        }
    }
    return false;
}

/* ---- What the stack tells us. These only take note. ---- */

void ht_radio_on_connect(uint16_t handle, const ht_address_t *address, bool is_outgoing)
{
    const bool may_be_wrist = is_outgoing || ht_trust_is_partner(address);
    const bool keeps_slot = ht_partner.role != HT_ALONE && !ht_trust_has_wrist() && !may_be_wrist;
    ht_discovery_on_connect(is_outgoing);
    EACH_CONNECTION(each) {
        if (!each->is_open && each->was_seen_closed && ht_trust_free_slots() > keeps_slot) {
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
        fast_interval_left_ms = FAST_INTERVAL_HOLD_MS;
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
    ht_discovery_on_disconnect(connection && is_trusted(connection), connection && connection->is_outgoing);
    if (connection) {
        connection->is_open = false;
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
    if (partner.role != ht_partner.role || !ht_trust_is_partner(&partner.address)) {
        ht_partner = partner;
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
        const bool is_vacant = ht_partner.role == HT_ALONE && ht_radio_needs.has_peer && !ht_trust_has_wrist();
        const bool is_known = connection->is_wrist || ht_trust_is_partner(&connection->address);
        if (!is_known && !is_vacant && !ht_trust_seeks_wrist()) {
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
        const bool may_pair = ht_radio_needs.is_pairing && !connection->is_outgoing;
        if (now_ms - connection->opened_ms > (may_pair ? PAIRING_PROOF_MS : PROOF_MS)) {
            drop(connection);
        }
    } else if (connection->is_outgoing || !connection->is_wrist) { /* between wrists, the caller chooses */
        const uint16_t wanted = fast_interval_left_ms ? HT_RADIO_FAST_INTERVAL_MS : HT_RADIO_REST_INTERVAL_MS;
        if (wanted != connection->interval_ms && ht_stack_set_interval(connection->handle, wanted)) {
            connection->interval_ms = wanted;
        }
    }
}

void ht_trust_init(void)
{
    ht_stack_load_partner(&ht_partner);
    EACH_CONNECTION(each) {
        each->was_seen_closed = true;
    }
}

bool ht_trust_poll(uint32_t elapsed_ms, bool is_urgent)
{
    ht_count_down(&fast_interval_left_ms, elapsed_ms);
    if (ht_radio_needs.is_busy || is_urgent) {
        fast_interval_left_ms = FAST_INTERVAL_HOLD_MS;
    }
    bool is_hurried = fast_interval_left_ms != 0;
    EACH_CONNECTION(each) {
        if (each->is_open && !each->is_dropped) {
            tend(each, ht_port_milliseconds());
            is_hurried = is_hurried || !is_trusted(each);
        }
    }
    return is_hurried;
}

void ht_trust_forget(void)
{
    ht_partner.role = HT_ALONE;
    ht_stack_save_partner(&ht_partner);
    ht_stack_forget_bonds();
    EACH_CONNECTION(each) {
        if (each->is_open) {
            drop(each);
        }
    }
}

/* ---- The slots' bytes ---- */

ht_access_t ht_trust_access(uint8_t slot)
{
    connection_t *connection = &connections[slot];
    if (!connection->is_open) {
        connection->was_seen_closed = true;
        return HT_CLOSED;
    }
    return is_trusted(connection) ? HT_TRUSTED : HT_UNTRUSTED;
}

uint8_t ht_trust_send(uint8_t slot, const uint8_t *bytes, uint8_t length)
{
    const connection_t *connection = &connections[slot];
    const uint8_t size = length < HT_PACKET_BYTES ? length : HT_PACKET_BYTES;
    if (!connection->is_open || !is_trusted(connection)) {
        return length;
    }
    return (connection->is_wrist ? ht_stack_write : ht_stack_notify)(connection->handle, bytes, size) ? size : 0;
}

bool ht_trust_receive(uint8_t slot, uint8_t *value)
{
    connection_t *connection = &connections[slot];
    if (!connection->is_open || !is_trusted(connection) || connection->head == connection->tail) {
        return false;
    }
    *value = connection->received[connection->tail++];
    return true;
}
