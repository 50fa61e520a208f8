/*
 * What the application's files ask of each other. Each keeps its own state, which its _init resets.
 * A _tick comes once a second, and a function that returns milliseconds must run again by then.
 */
#ifndef HT_INTERNAL_H
#define HT_INTERNAL_H

#include "app.h"
#include "port.h"
#include "transport.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Numbers are sent as they lie in memory, which must be little-endian."
#endif

#define HT_NEVER_MS UINT16_MAX

enum {
    HT_FLAG_RELAYED = 1,
    HT_FLAG_DELIVERED = 2,
    HT_FLAG_ANSWERED = 4,
    HT_FLAG_PROMPTING = 8,
    HT_FLAG_NOT_WORN = 16,
    HT_FLAG_PAUSED = 32,
    HT_FLAG_PAIRING = 64,
    HT_FLAG_RESTARTED = 128,
    HT_RECEIPTS = HT_FLAG_DELIVERED | HT_FLAG_ANSWERED
};

enum { HT_MODE_SAMPLES = 1, HT_MODE_OUTPUTS = 2, HT_MODE_REPLAY = 4, HT_MODE_CYCLES = 8 };

/* A device's latest alarm. The sender and the number name it. */
typedef struct {
    uint32_t sender;
    uint16_t number;
    uint8_t code; /* 0 if there has been none */
    uint8_t flags;
} ht_alarm_t;

/* The payload of a STATE. */
typedef struct {
    ht_alarm_t alarm;
    uint8_t technical;
    uint8_t fault;
    uint8_t activity;
    uint8_t battery_percent;
    uint8_t status;
    uint8_t lost[2];
} ht_device_state_t;
#define HT_STATE_BYTES 15u

/* The payload of an ANSWER, and of an ACKNOWLEDGE that names its alarm. */
typedef struct {
    uint32_t from;
    uint32_t sender;
    uint16_t number;
} ht_receipt_t;
#define HT_RECEIPT_BYTES 10u

static inline uint32_t ht_since(uint32_t moment_ms)
{
    return ht_port_milliseconds() - moment_ms;
}

static inline uint16_t ht_sooner(uint16_t a_ms, uint16_t b_ms)
{
    return a_ms < b_ms ? a_ms : b_ms;
}

/* The code of an alarm that nobody has answered, or 0. */
static inline uint8_t ht_standing(const ht_alarm_t *alarm)
{
    return alarm->flags & HT_FLAG_ANSWERED ? 0u : alarm->code;
}

/* ---- journal.c: what outlasts the power ---- */

typedef struct {
    ht_alarm_t own;
    ht_alarm_t peer;
    uint32_t alarm_sample;
    uint8_t owed_to_peer; /* receipts for its alarm that it has not confirmed */
    uint8_t has_peer;     /* not bool, which may not hold every byte that storage can */
#if HT_CALIBRATION_BYTES
    uint8_t is_calibrated;
    ht_calibration_t calibration;
#endif
} ht_record_t;

/* Comes before any append. Copies out the newest whole record, if there is one and `record` is not NULL. */
void ht_journal_open(ht_record_t *record);
bool ht_journal_append(const ht_record_t *record);

/* ---- retained.c: what outlasts a reset ---- */

typedef struct {
    ht_record_t record;
    bool is_unsaved;     /* whoever changes the record sets this */
    bool is_model_live;  /* it has passed its self-test, and its state is the wearer's */
    bool is_model_aware; /* it raised the alarm that stands, and has not been reset since */
    bool must_tell_model;
    uint8_t model_alarm; /* at the last step */
    ht_state_t state;
    volatile uint32_t seal;
} ht_retained_t;

extern ht_retained_t ht_retained;

void ht_retained_init(void);
void ht_retained_commit(void);
bool ht_retained_is_safe(void);

/* ---- connections.c: the UART, which is connection 0, and the radio's slots ---- */

#define HT_CONNECTIONS (1u + HT_RADIO_CONNECTIONS)
#define HT_WIRE 1u

/* Sets of connections, a bit each. A connection that ends leaves them all. */
typedef struct {
    uint8_t trusted;
    uint8_t peer;         /* the other wrist, over the radio */
    uint8_t fresh;        /* it has not had a state yet */
    uint8_t acknowledged; /* it wants no more of this ALARM */
    uint8_t samples, outputs, cycles, replay;
} ht_sets_t;

extern ht_sets_t ht_sets;

void ht_connections_init(ht_send_t send);
uint16_t ht_connections_poll(ht_app_t *app, const ht_needs_t *needs);
bool ht_connections_push(ht_app_t *app, uint8_t connection, uint8_t byte);
bool ht_connections_flush(void); /* false if the radio could not take it all */

/* Begins a message, for those of a set that have room for it. Streams get less, and count their losses. */
ht_link_t *ht_begin(uint8_t to, uint8_t sequence);
ht_link_t *ht_begin_streamed(uint8_t to, uint8_t sequence, bool is_rare);
uint16_t ht_streamed_lost(void);

/* ---- messages.c: what we send ---- */

void ht_messages_init(void);
void ht_send(uint8_t to, ht_kind_t kind, uint8_t sequence, const void *payload, uint8_t length);
void ht_send_report(const ht_app_t *app);
void ht_send_status(const ht_app_t *app);
void ht_send_stream(const ht_app_t *app, const ht_sample_t *sample);
void ht_announce(const ht_app_t *app, bool is_heartbeat);

/* ---- commands.c: what we receive ---- */

void ht_dispatch(ht_app_t *app, uint8_t from, const ht_message_t *message);
void ht_replay_poll(ht_app_t *app);

/* ---- sensing.c: from the sensor to the model ---- */

extern ht_controls_t ht_controls;
extern ht_verdict_t ht_verdict;

void ht_sensing_init(ht_app_t *app);
uint16_t ht_sensing_poll(ht_app_t *app, bool is_due);
void ht_sensing_suspend(ht_app_t *app);
void ht_sensing_resume(ht_app_t *app);
bool ht_sensing_is_flat(void);

/* ---- alarms.c: this wrist's alarm ---- */

void ht_alarms_init(void);
void ht_alarms_step(const ht_app_t *app, bool is_new_fall);
void ht_alarms_tick(const ht_app_t *app);
bool ht_alarms_are_showing(void);
void ht_alarms_answer(void);
void ht_alarms_take_receipt(const ht_receipt_t *receipt, uint8_t flag);

/* ---- peer.c: the other wrist ---- */

void ht_peer_init(void);
void ht_peer_tick(void);
void ht_peer_take_status(uint8_t status);
void ht_peer_take_state(uint8_t from, const ht_device_state_t *state);
void ht_peer_owe(uint8_t flag);
void ht_peer_forget(void);
bool ht_peer_is_lost(void);
bool ht_peer_state(ht_device_state_t *state);

/* ---- health.c: technical alarms, the battery, and whether it is worn ---- */

void ht_health_init(void);
void ht_health_tick(void);
void ht_health_poll(ht_app_t *app);
void ht_health_note_restart(void);
void ht_health_set_worn(bool is_worn);
void ht_health_toggle_pause(void);
void ht_health_open_pairing(void);
uint8_t ht_health_flags(void);
uint8_t ht_battery_percent(void);

/* ---- button.c and indicator.c ---- */

typedef enum { HT_GESTURE_NONE, HT_GESTURE_PAUSE, HT_GESTURE_PAIR } ht_gesture_t;

void ht_button_init(void);
uint16_t ht_button_poll(ht_app_t *app);
bool ht_button_has_moved(void);       /* since it was polled */
ht_gesture_t ht_button_gesture(void); /* what letting go now would do */
uint16_t ht_indicate(const ht_app_t *app);

#endif
