/* What the radio's files ask of each other. */
#ifndef HT_RADIO_H
#define HT_RADIO_H

#include "../port.h"
#include "../transport.h"
#include "stack.h"

extern ht_needs_t ht_radio_needs; /* at the latest poll */
extern ht_partner_t ht_partner;

static inline void ht_count_down(uint16_t *left_ms, uint32_t elapsed_ms)
{
    *left_ms = *left_ms > elapsed_ms ? (uint16_t)(*left_ms - elapsed_ms) : 0;
}

/* ---- trust.c: the connections, and who is at their other ends ---- */

void ht_trust_init(void);
bool ht_trust_poll(uint32_t elapsed_ms, bool is_urgent); /* true while it needs fast polling */
void ht_trust_forget(void);
bool ht_trust_is_settling(void);
bool ht_trust_is_partner(const ht_address_t *address);
bool ht_trust_has_wrist(void);
bool ht_trust_seeks_wrist(void);
uint8_t ht_trust_free_slots(void);

/* As in ht_transport_t. */
ht_access_t ht_trust_access(uint8_t slot);
uint8_t ht_trust_send(uint8_t slot, const uint8_t *bytes, uint8_t length);
bool ht_trust_receive(uint8_t slot, uint8_t *value);

/* ---- discovery.c: advertising, scanning and dialling ---- */

void ht_discovery_init(void);
void ht_discovery_poll(uint32_t elapsed_ms, bool is_urgent);
void ht_discovery_on_connect(bool is_outgoing);
void ht_discovery_on_disconnect(bool was_trusted, bool was_outgoing);

#endif
