/* What the application asks of a sensor. One file in sensors/ implements it. */
#ifndef HT_SENSOR_H
#define HT_SENSOR_H

#include <stdbool.h>

#include "binding.h"
#include "fault.h"

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Finds the chip, discards its old samples, and starts it at HT_RATE_MILLIHERTZ. It is called at
 * boot, and once a second after any fault.
 */
ht_fault_t ht_sensor_start(void);

/*
 * Takes the oldest unread sample and sets *is_new, or leaves *is_new false if there is none yet.
 * It is called until there is none, at least every HT_SENSOR_WAIT_MS, and must not wait. After a bus
 * error it may be called again without a start. Return a fault for a sample that was lost or could
 * not be read: a repeated or made-up one would look like a wearer lying still.
 */
ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new);

#ifdef __cplusplus
}
#endif

#endif
