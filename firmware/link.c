#include "link.h"

#include <string.h>

#define SYNC 0xA5u
#define HEADER_BYTES 3u
#define CRC_BYTES 2u
#define PAYLOAD_BYTES (HT_FRAME_BYTES - HEADER_BYTES - CRC_BYTES)

/* CRC-16/CCITT-FALSE, a byte at a time without a table. Over bytes that end in their CRC it is 0. */
static uint16_t crc16(const uint8_t *bytes, uint8_t length)
{
    uint16_t crc = 0xFFFFu;
    for (uint8_t i = 0; i < length; i++) {
        unsigned folded = (unsigned)(crc >> 8) ^ bytes[i];
        folded ^= folded >> 4;
        crc = (uint16_t)(((unsigned)crc << 8) ^ (folded << 12) ^ (folded << 5) ^ folded);
    }
    return crc;
}

void ht_link_init(ht_link_t *link, ht_send_t send, uint8_t *buffer, size_t capacity)
{
    memset(link, 0, sizeof *link);
    link->send = send;
    link->message = buffer;
    link->capacity = capacity;
}

void ht_link_begin(ht_link_t *link, uint8_t sequence)
{
    link->outgoing[0] = SYNC;
    link->outgoing[2] = sequence;
    link->outgoing_length = 0;
}

void ht_link_put(ht_link_t *link, const void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (link->outgoing_length == PAYLOAD_BYTES) {
            ht_link_end(link, HT_PART);
        }
        link->outgoing[HEADER_BYTES + link->outgoing_length++] = ((const uint8_t *)bytes)[i];
    }
}

void ht_link_end(ht_link_t *link, ht_kind_t kind)
{
    const uint8_t end = (uint8_t)(HEADER_BYTES + link->outgoing_length);
    link->outgoing[1] = (uint8_t)((unsigned)kind << 4 | link->outgoing_length);
    const uint16_t crc = crc16(&link->outgoing[1], (uint8_t)(end - 1u));
    link->outgoing[end] = (uint8_t)(crc >> 8);
    link->outgoing[end + 1u] = (uint8_t)crc;
    link->send(link->outgoing, (uint8_t)(end + CRC_BYTES));
    link->outgoing_length = 0;
}

static void discard(ht_link_t *link, uint8_t count)
{
    link->incoming_length = (uint8_t)(link->incoming_length - count);
    memmove(link->incoming, &link->incoming[count], link->incoming_length);
}

void ht_link_push(ht_link_t *link, uint8_t byte)
{
    if (link->incoming_length == HT_FRAME_BYTES) {
        discard(link, 1);
    }
    link->incoming[link->incoming_length++] = byte;
}

/*
 * The size of the valid frame that the incoming bytes now start with, or 0. A false start loses only
 * its first byte, so a frame that began inside it is still found.
 */
static uint8_t find_frame(ht_link_t *link)
{
    while (link->incoming_length >= HEADER_BYTES) {
        if (link->incoming[0] == SYNC) {
            const uint8_t size = (uint8_t)(HEADER_BYTES + (link->incoming[1] & 0x0Fu) + CRC_BYTES);
            if (link->incoming_length < size) {
                break;
            }
            if (crc16(&link->incoming[1], (uint8_t)(size - 1u)) == 0) {
                return size;
            }
        }
        discard(link, 1);
    }
    return 0;
}

static void gather(ht_link_t *link, uint8_t length)
{
    if (link->incoming[2] != link->gathered_sequence) {
        link->gathered = 0;
        link->gathered_sequence = link->incoming[2];
    }
    if (link->gathered + length <= link->capacity) {
        memcpy(&link->message[link->gathered], &link->incoming[HEADER_BYTES], length);
        link->gathered += length;
    } else {
        link->gathered = link->capacity + 1u;
    }
}

bool ht_link_next(ht_link_t *link, ht_message_t *message)
{
    for (uint8_t size = find_frame(link); size != 0; size = find_frame(link)) {
        gather(link, (uint8_t)(size - HEADER_BYTES - CRC_BYTES));
        message->kind = (uint8_t)(link->incoming[1] >> 4);
        message->sequence = link->incoming[2];
        message->length = link->gathered;
        message->payload = link->message;
        discard(link, size);
        if (message->kind != HT_PART) {
            link->gathered = 0;
            if (message->length <= link->capacity) {
                return true;
            }
        }
    }
    return false;
}
