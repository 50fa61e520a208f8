/* Bytes to and from every connection, and who is at its other end. */
#include <string.h>

#include "internal.h"

#if HT_RADIO_CONNECTIONS > 7
#error "A set of connections is one byte."
#endif

/* A flood of bytes may not starve the sensor. */
#define BYTES_A_POLL 128u

/*
 * A message joins a radio's queue only behind so many bytes. So a stream cannot hold up an alarm for
 * long, and the other wrist never gets an old status.
 */
#define PEER_BACKLOG (2u * HT_FRAME_BYTES)
#define STREAM_BACKLOG 512u
#define BACKLOG 1024u
#define QUEUE_BYTES (BACKLOG + (HT_LONGEST_SENT_BYTES / 15u + 1u) * HT_FRAME_BYTES)

ht_sets_t ht_sets;

static struct {
    ht_link_t link;
    uint8_t message[HT_MESSAGE_BYTES];
} connections[HT_CONNECTIONS];

static uint8_t recipients; /* of the message that is being sent */
static uint16_t lost;

/* ---- The UART as a transport ---- */

static ht_send_t send_on_wire;

static uint16_t uart_poll(const ht_needs_t *needs)
{
    (void)needs;
    return HT_NEVER_MS;
}

static ht_access_t uart_access(uint8_t slot)
{
    (void)slot;
    return HT_TRUSTED;
}

static uint8_t uart_send(uint8_t slot, const uint8_t *bytes, uint8_t length)
{
    (void)slot;
    send_on_wire(bytes, length);
    return length;
}

static bool uart_receive(uint8_t slot, uint8_t *value)
{
    (void)slot;
    return ht_port_receive(value);
}

static const ht_transport_t uart = {uart_poll, uart_access, uart_send, uart_receive};

/* ---- The radio's queues ---- */

#if HT_RADIO_CONNECTIONS

static struct {
    ht_access_t access;
    size_t length;
    uint8_t bytes[QUEUE_BYTES];
} queues[HT_RADIO_CONNECTIONS];

static uint8_t bit_of(uint8_t slot)
{
    return (uint8_t)(2u << slot);
}

static void flush(uint8_t slot)
{
    uint8_t *const bytes = queues[slot].bytes;
    size_t sent = 0, taken = 1;
    while (sent < queues[slot].length && taken != 0) {
        const size_t left = queues[slot].length - sent;
        taken = ht_radio.send(slot, &bytes[sent], left < UINT8_MAX ? (uint8_t)left : UINT8_MAX);
        sent += taken;
    }
    queues[slot].length -= sent;
    memmove(bytes, &bytes[sent], queues[slot].length);
}

static void enqueue(const uint8_t *frame, uint8_t length)
{
    for (uint8_t slot = 0; slot < HT_RADIO_CONNECTIONS; slot++) {
        if ((recipients & bit_of(slot)) && queues[slot].length + length <= QUEUE_BYTES) {
            memcpy(&queues[slot].bytes[queues[slot].length], frame, length);
            queues[slot].length += length;
        }
    }
}

static uint8_t with_room(uint8_t set, size_t backlog)
{
    for (uint8_t slot = 0; slot < HT_RADIO_CONNECTIONS; slot++) {
        const size_t limit = (ht_sets.peer & bit_of(slot)) ? PEER_BACKLOG : backlog;
        if (queues[slot].length > limit) {
            flush(slot);
        }
        if (queues[slot].length > limit) {
            set &= (uint8_t)~bit_of(slot);
        }
    }
    return set;
}

bool ht_connections_flush(void)
{
    bool is_empty = true;
    for (uint8_t slot = 0; slot < HT_RADIO_CONNECTIONS; slot++) {
        flush(slot);
        is_empty = is_empty && queues[slot].length == 0;
    }
    return is_empty;
}

#else

#define enqueue(frame, length)
#define with_room(set, backlog) ((void)(backlog), (set))

bool ht_connections_flush(void)
{
    return true;
}

#endif

/* ---- Sending ---- */

static void send_frame(const uint8_t *frame, uint8_t length)
{
    if (recipients & HT_WIRE) {
        (void)uart.send(0, frame, length);
    }
    enqueue(frame, length);
}

ht_link_t *ht_begin(uint8_t to, uint8_t sequence)
{
    recipients = with_room(to, BACKLOG);
    ht_link_begin(&connections[0].link, sequence);
    return &connections[0].link;
}

ht_link_t *ht_begin_streamed(uint8_t to, uint8_t sequence, bool is_rare)
{
    ht_link_t *const link = ht_begin(is_rare ? to : with_room(to, STREAM_BACKLOG), sequence);
    lost = (uint16_t)(lost + (recipients != to));
    return link;
}

uint16_t ht_streamed_lost(void)
{
    return lost;
}

/* ---- Receiving ---- */

static void open_link(uint8_t connection)
{
    uint8_t *const buffer = connections[connection].message;
    ht_link_init(&connections[connection].link, send_frame, buffer, HT_MESSAGE_BYTES);
}

bool ht_connections_push(ht_app_t *app, uint8_t connection, uint8_t byte)
{
    ht_message_t message;
    bool has_message = false;
    ht_link_push(&connections[connection].link, byte);
    while (ht_link_next(&connections[connection].link, &message)) {
        ht_dispatch(app, (uint8_t)(1u << connection), &message);
        has_message = true;
    }
    return has_message;
}

static uint16_t receive(ht_app_t *app, const ht_transport_t *transport, uint8_t slot, uint8_t connection)
{
    for (uint8_t i = 0; i < BYTES_A_POLL; i++) {
        uint8_t byte;
        if (!transport->receive(slot, &byte)) {
            return HT_NEVER_MS;
        }
        (void)ht_connections_push(app, connection, byte);
    }
    return 0;
}

#if HT_RADIO_CONNECTIONS
/* Nothing carries over from one connection to the next, or from before it was trusted. */
static void follow_access(uint8_t slot)
{
    const ht_access_t access = ht_radio.access(slot);
    if (access != queues[slot].access) {
        queues[slot].access = access;
        queues[slot].length = 0;
        open_link((uint8_t)(slot + 1u));
        for (size_t i = 0; i < sizeof ht_sets; i++) {
            ((uint8_t *)&ht_sets)[i] &= (uint8_t)~bit_of(slot);
        }
        if (access == HT_TRUSTED) {
            ht_sets.trusted |= bit_of(slot);
            ht_sets.fresh |= bit_of(slot);
        }
    }
}
#endif

uint16_t ht_connections_poll(ht_app_t *app, const ht_needs_t *needs)
{
    uint16_t idle_ms = uart.poll(needs);
    idle_ms = ht_sooner(idle_ms, receive(app, &uart, 0, 0));
#if HT_RADIO_CONNECTIONS
    idle_ms = ht_sooner(idle_ms, ht_radio.poll(needs));
    for (uint8_t slot = 0; slot < HT_RADIO_CONNECTIONS; slot++) {
        follow_access(slot);
    }
    for (uint8_t slot = 0; slot < HT_RADIO_CONNECTIONS; slot++) {
        if (queues[slot].access != HT_CLOSED) {
            idle_ms = ht_sooner(idle_ms, receive(app, &ht_radio, slot, (uint8_t)(slot + 1u)));
        }
    }
#endif
    return idle_ms;
}

void ht_connections_init(ht_send_t send)
{
    send_on_wire = send;
    lost = 0;
    ht_sets = (ht_sets_t){.trusted = uart.access(0) == HT_TRUSTED ? HT_WIRE : 0u};
    open_link(0);
#if HT_RADIO_CONNECTIONS
    memset(queues, 0, sizeof queues);
#endif
}
