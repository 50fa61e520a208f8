/*
 * A way to carry frames: the UART, or a radio with several connections, each in a numbered slot.
 * The application calls it from ht_app_poll() alone, and no function may wait.
 */
#ifndef HT_TRANSPORT_H
#define HT_TRANSPORT_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    HT_CLOSED,    /* for at least one poll between two connections in a slot */
    HT_UNTRUSTED, /* it may ask what the device is, and nothing else */
    HT_TRUSTED    /* a wire, or a bonded device on an encrypted link */
} ht_access_t;

/* What the application wants of a transport just now. */
typedef struct {
    uint32_t device_id;
    uint8_t battery_percent; /* or HT_NO_BATTERY */
    bool has_peer;           /* the model listens to another wrist, so look for one */
    bool is_pairing;         /* new bonds may be made only while this holds */
    bool must_forget;        /* for one poll: drop every bond and connection */
    bool is_busy;            /* a host is streaming or asking: favour speed */
    bool has_undelivered_alarm;
} ht_needs_t;

typedef struct {
    /* Runs it, and starts it at the first call. Returns the milliseconds until it must run again. */
    uint16_t (*poll)(const ht_needs_t *needs);
    ht_access_t (*access)(uint8_t slot);
    /* Returns how many of the bytes it took. The rest are offered again, so it needs no queue. */
    uint8_t (*send)(uint8_t slot, const uint8_t *bytes, uint8_t length);
    /* Bytes that came before the connection was trusted must not be given out after. */
    bool (*receive)(uint8_t slot, uint8_t *value);
} ht_transport_t;

/* It has HT_RADIO_CONNECTIONS slots. One file in radio/ defines it. */
extern const ht_transport_t ht_radio;

#ifdef __cplusplus
}
#endif

#endif
