/*
 * All that the radio needs from a Bluetooth LE stack. The adapter in one folder here implements it.
 *
 * Every device serves the Nordic UART Service. A carer writes to its RX and hears its TX. Two wrists
 * each write to the other's RX, whose handle equals their own, so neither has to discover anything.
 */
#ifndef HT_STACK_H
#define HT_STACK_H

#include <stdbool.h>
#include <stdint.h>

#include "../options.h"

#ifdef __cplusplus
extern "C" {
#endif

/* An alarm crosses two connections at rest, with time for a retry on each, within 2 s. */
#define HT_RADIO_REST_INTERVAL_MS 300
#define HT_RADIO_FAST_INTERVAL_MS 30 /* while streaming or replaying, and just after connecting */
#define HT_RADIO_INTERVAL_RANGE_MS 15 /* Apple's centrals refuse a narrower choice */
#define HT_RADIO_SUPERVISION_MS 4000
#define HT_RADIO_REST_ADVERTISING_MS 1000
#define HT_RADIO_ALARM_ADVERTISING_MS 500 /* while an alarm waits for a carer */
#define HT_RADIO_FAST_ADVERTISING_MS 100  /* while pairing, and for a while after a loss or an alarm */
#define HT_RADIO_SCAN_WINDOW_MS 60        /* one wrist listens this long... */
#define HT_RADIO_SCAN_INTERVAL_MS 600     /* ...this often, while the other is lost */
#define HT_RADIO_REST_POLL_MS 100
#define HT_RADIO_FAST_POLL_MS 5

#define HT_PACKET_BYTES 20
#define HT_BEACON_BYTES 8

typedef struct {
    uint8_t type;     /* 0 public, 1 random */
    uint8_t bytes[6]; /* the lowest first */
} ht_address_t;

typedef struct {
    enum { HT_ALONE, HT_CALLER, HT_CALLED } role; /* ours */
    ht_address_t address;
} ht_partner_t;

/* The strings last for ever. */
typedef struct {
    const char *name;
    const char *serial_number;
    const char *model_number;
} ht_device_information_t;

/* From 1 to 15. Only wrists of one kind pair, as only they have the same handles. */
uint8_t ht_stack_kind(void);

bool ht_stack_start(const ht_device_information_t *information);

/* This or any call below may call ht_radio_on_...(). No interrupt or other task may. */
void ht_stack_poll(void);

/* The beacon is the manufacturer data. Advertising may stop whenever a connection opens or closes. */
bool ht_stack_advertise(const uint8_t beacon[HT_BEACON_BYTES], uint16_t interval_ms);
void ht_stack_scan(bool is_on);

/* Tries until it is cancelled. Once connected it makes a new bond, or encrypts with the stored one. */
void ht_stack_dial(const ht_address_t *address, bool is_new);
void ht_stack_cancel_dial(void);
void ht_stack_disconnect(uint16_t handle);
bool ht_stack_set_interval(uint16_t handle, uint16_t interval_ms); /* false: ask again */

/* To a carer, and to the other wrist. Neither waits: false means that there is no room now. */
bool ht_stack_notify(uint16_t handle, const uint8_t *bytes, uint8_t length);
bool ht_stack_write(uint16_t handle, const uint8_t *bytes, uint8_t length);

void ht_stack_set_pairable(bool is_pairable);
void ht_stack_forget_bonds(void);
void ht_stack_set_battery(uint8_t percent);

/* Kept beside the bonds. If none was saved, loading changes nothing. */
void ht_stack_load_partner(ht_partner_t *partner);
void ht_stack_save_partner(const ht_partner_t *partner);

void ht_radio_on_beacon(const ht_address_t *address, const uint8_t beacon[HT_BEACON_BYTES], int8_t rssi_dbm);
void ht_radio_on_connect(uint16_t handle, const ht_address_t *address, bool is_outgoing);
void ht_radio_on_secure(uint16_t handle); /* both encrypted and bonded */
void ht_radio_on_data(uint16_t handle, const uint8_t *bytes, uint8_t length);
void ht_radio_on_disconnect(uint16_t handle);

#ifdef __cplusplus
}
#endif

#endif
