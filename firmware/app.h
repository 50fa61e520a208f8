/* The application: the same on every board, for every model and sensor. */
#ifndef HT_APP_H
#define HT_APP_H

#include <stdbool.h>
#include <stdint.h>

#include "binding.h"
#include "fault.h"
#include "link.h"

#ifdef __cplusplus
extern "C" {
#endif

/* You may read the first four members. The others are private. */
typedef struct {
    ht_fault_t fault;
    uint8_t alarm;      /* 0, or the latest alarm that nobody has acknowledged */
    uint32_t samples;   /* from the sensor, since boot */
    ht_output_t output; /* of the latest step; it describes the wearer only while there is no fault */

    ht_controls_t controls;
    ht_verdict_t verdict;
    uint32_t alarm_sample;
    uint32_t last_heartbeat_ms;
    uint32_t last_sample_ms;
    uint8_t alarm_sequence;
    uint8_t report_sequence;
    uint8_t status_sequence;
    uint8_t replay_sequence;
    uint8_t mode;
    bool has_replayed;
    bool has_passed_self_test;
    bool is_sensing;
    bool was_button_down;
#if HT_CALIBRATION_BYTES
    bool is_calibrated;
    ht_calibration_t calibration;
#endif
    ht_link_t link;
    uint8_t message[HT_MESSAGE_BYTES];
    ht_state_t state;
} ht_app_t;

/* Tests the model and starts the sensor. Every frame that the application sends goes to `send`. */
void ht_app_init(ht_app_t *app, ht_send_t send);

/* Does all that is due. Call it at least every HT_POLL_MS. */
void ht_app_poll(ht_app_t *app);

/* How long ht_port_sleep() may last after a poll. */
uint16_t ht_app_idle_ms(const ht_app_t *app);

/* For bytes from a radio: those of the serial port are read for you. Not for use in an interrupt. */
void ht_app_receive(ht_app_t *app, uint8_t byte);

/* What the button does. */
void ht_app_acknowledge(ht_app_t *app);

/* For a clasp switch or a skin sensor. The device counts as worn until you say otherwise. */
void ht_app_set_worn(ht_app_t *app, bool is_worn);
#if HT_CALIBRATION_BYTES

/* Lasts until a reset, through any sensor fault. */
void ht_app_calibrate(ht_app_t *app, const ht_calibration_t *calibration);
#endif

#ifdef __cplusplus
}
#endif

#endif
