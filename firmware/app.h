/* The application: the same on every board, for every model and sensor. An image holds one. */
#ifndef HT_APP_H
#define HT_APP_H

#include <stdbool.h>
#include <stdint.h>

#include "binding.h"
#include "fault.h"
#include "link.h"
#include "options.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Technical alarms: the device needs attention, and not the wearer. The bits travel in states. */
enum {
    HT_TECHNICAL_SENSOR = 1,
    HT_TECHNICAL_STUCK = 2,
    HT_TECHNICAL_PEER_LOST = 4,
    HT_TECHNICAL_BATTERY_LOW = 8,
    HT_TECHNICAL_STORAGE = 16,
    HT_TECHNICAL_REPLAY = 32,
    HT_TECHNICAL_SILENT = 64 /* only in a relayed state, which is then the last that was heard */
};

/* For you to read, and not to write. */
typedef struct {
    ht_fault_t fault;
    uint8_t alarm;      /* 0, or the gravest alarm that nobody has answered */
    uint32_t samples;   /* from the sensor, since boot */
    ht_output_t output; /* of the latest step; it describes the wearer only while there is no fault */
    uint8_t peer_alarm; /* 0, or the other wrist's */
    uint8_t technical;  /* HT_TECHNICAL_* bits */
    uint16_t idle_ms;
} ht_app_t;

/* Tests the model and starts the sensor. Every frame for the serial port goes to `send`. */
void ht_app_init(ht_app_t *app, ht_send_t send);

/* Does all that is due. Call it again within ht_app_idle_ms(), or every HT_POLL_MS. */
void ht_app_poll(ht_app_t *app);

/* How long ht_port_sleep() may last after a poll. */
uint16_t ht_app_idle_ms(const ht_app_t *app);

/* For a link of your own, which is trusted as the serial port is. Not for use in an interrupt. */
void ht_app_receive(ht_app_t *app, uint8_t byte);

/* What a press of the button does: it answers the alarms and the prompt, if any is showing. */
void ht_app_acknowledge(ht_app_t *app);

/* Lets new devices bond for a minute, and forgets a lost peer. Twice within it, drops every bond. */
void ht_app_pair(ht_app_t *app);

/* For a clasp switch or a skin sensor. The device counts as worn until you say otherwise. */
void ht_app_set_worn(ht_app_t *app, bool is_worn);
#if HT_CALIBRATION_BYTES

/* It is stored, and lasts until the next one or until another model is flashed. */
void ht_app_calibrate(ht_app_t *app, const ht_calibration_t *calibration);
#endif

#ifdef __cplusplus
}
#endif

#endif
