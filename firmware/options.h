/* What a board has, from config.h. Whatever it does not name is left out of the image. */
#ifndef HT_OPTIONS_H
#define HT_OPTIONS_H

#include "config.h"

#ifndef HT_HAS_BUZZER
#define HT_HAS_BUZZER 0
#endif
#ifndef HT_HAS_WORN_PIN
#define HT_HAS_WORN_PIN 0
#endif
#ifndef HT_HAS_BATTERY
#define HT_HAS_BATTERY 0
#endif

/* The size of each of the two pages of storage. Flash must be erased, and EEPROM need not be. */
#ifndef HT_STORE_PAGE_BYTES
#define HT_STORE_PAGE_BYTES 0
#endif
#ifndef HT_STORE_IS_FLASH
#define HT_STORE_IS_FLASH 0
#endif

/* Whether a section .noinit keeps its contents through a reset. */
#ifndef HT_HAS_NOINIT
#define HT_HAS_NOINIT 0
#endif

/* How long samples may wait in the sensor: under half of its FIFO, and at most 500. It delays alarms. */
#if !defined(HT_SENSOR_WAIT_MS) && defined(HT_BATCH_MS)
#define HT_SENSOR_WAIT_MS HT_BATCH_MS
#elif !defined(HT_SENSOR_WAIT_MS)
#define HT_SENSOR_WAIT_MS HT_POLL_MS
#endif

/* Whether the driver tests its raw counts for repeats. Filtered ones may repeat on a sound sensor. */
#ifndef HT_SENSOR_FINDS_STUCK
#define HT_SENSOR_FINDS_STUCK 0
#endif

/* How many connections ht_radio holds at once, up to 7. */
#ifndef HT_RADIO_CONNECTIONS
#define HT_RADIO_CONNECTIONS 0
#endif

#endif
