/*
 * Messages over any byte stream, in frames of at most 20 bytes:
 *
 *     0xA5, kind << 4 | length, sequence, 0 to 15 bytes, CRC-16 (high byte first)
 *
 * A longer message starts with full frames of the kind HT_PART, all with its sequence number.
 */
#ifndef HT_LINK_H
#define HT_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HT_PROTOCOL_VERSION 1
#define HT_FRAME_BYTES 20

typedef enum {
    HT_PART = 0,
    HT_REPORT = 1,
    HT_ALARM = 2,
    HT_ACKNOWLEDGE = 3,
    HT_STATUS = 4,
    HT_SAMPLE = 5,
    HT_OUTPUT = 6,
    HT_IDENTIFY = 7,
    HT_IDENTITY = 8,
    HT_MODE = 9,
    HT_INPUT = 10,
    HT_CALIBRATE = 11,
    HT_DONE = 12,
    HT_STATE = 13,
    HT_ANSWER = 14,
    HT_DESCRIPTION = 15
} ht_kind_t;

/* Takes one whole frame: a UART write, or one BLE notification. */
typedef void (*ht_send_t)(const uint8_t *frame, uint8_t length);

typedef struct {
    uint8_t kind;
    uint8_t sequence;
    size_t length;
    const uint8_t *payload; /* valid until the next ht_link_next() */
} ht_message_t;

/* Its members are private. */
typedef struct {
    ht_send_t send;
    uint8_t outgoing[HT_FRAME_BYTES];
    uint8_t outgoing_length;
    uint8_t incoming[HT_FRAME_BYTES];
    uint8_t incoming_length;
    uint8_t *message;
    size_t capacity;
    size_t gathered; /* more than the capacity while a message is too long to keep */
    uint8_t gathered_sequence;
} ht_link_t;

/* Messages are gathered in the buffer, and those that do not fit it are dropped. */
void ht_link_init(ht_link_t *link, ht_send_t send, uint8_t *buffer, size_t capacity);

/* To send a message: begin it, put its payload in any number of pieces, and end it. */
void ht_link_begin(ht_link_t *link, uint8_t sequence);
void ht_link_put(ht_link_t *link, const void *bytes, size_t length);
void ht_link_end(ht_link_t *link, ht_kind_t kind);

/* To receive: push one byte, then call ht_link_next() until it returns false. */
void ht_link_push(ht_link_t *link, uint8_t byte);
bool ht_link_next(ht_link_t *link, ht_message_t *message);

#ifdef __cplusplus
}
#endif

#endif
