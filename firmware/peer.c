/* The other wrist: its status for the model, and a copy of its alarm, to show and to relay. */
#include <string.h>

#include "internal.h"

#define LOST_SECONDS 10u

static ht_device_state_t heard;
static uint8_t status_age, state_age; /* in seconds, up to LOST_SECONDS + 1 */

void ht_peer_init(void)
{
    heard = (ht_device_state_t){.activity = HT_NO_ACTIVITY, .battery_percent = HT_NO_BATTERY};
    status_age = 0;
    state_age = LOST_SECONDS + 1u;
    ht_controls.peer_status = 0;
}

void ht_peer_tick(void)
{
    status_age = (uint8_t)(status_age + (status_age <= LOST_SECONDS));
    state_age = (uint8_t)(state_age + (state_age <= LOST_SECONDS));
}

/* A wrist that has never had a peer is worn alone, and misses none. */
bool ht_peer_is_lost(void)
{
    return HT_MODEL_HAS_PEER && ht_retained.record.has_peer && status_age > LOST_SECONDS;
}

static void remember_peer(void)
{
    if (!ht_retained.record.has_peer) {
        ht_retained.record.has_peer = ht_retained.is_unsaved = true;
        status_age = 0;
    }
}

void ht_peer_forget(void)
{
    ht_record_t *const record = &ht_retained.record;
    if (record->has_peer && !ht_standing(&record->peer)) {
        memset(&record->peer, 0, sizeof record->peer);
        record->owed_to_peer = 0;
        record->has_peer = false;
        ht_retained.is_unsaved = true;
    }
}

void ht_peer_take_status(uint8_t status)
{
    if (HT_MODEL_HAS_PEER && status != 0) {
        remember_peer();
        ht_controls.peer_status = status;
        status_age = 0;
    }
}

static void send_what_is_owed(void)
{
    const ht_record_t *const record = &ht_retained.record;
    const ht_receipt_t receipt = {record->own.sender, record->peer.sender, record->peer.number};
    const ht_kind_t kind = record->owed_to_peer & HT_FLAG_ANSWERED ? HT_ANSWER : HT_ACKNOWLEDGE;
    if (record->owed_to_peer) {
        ht_send(ht_sets.peer | HT_WIRE, kind, (uint8_t)receipt.number, &receipt, HT_RECEIPT_BYTES);
    }
}

/* A receipt goes out now, and again at each of the peer's states until one shows it. */
void ht_peer_owe(uint8_t flag)
{
    ht_record_t *const record = &ht_retained.record;
    if (HT_MODEL_HAS_PEER && ht_standing(&record->peer) && !(record->peer.flags & flag)) {
        record->peer.flags |= flag;
        record->owed_to_peer |= flag;
        ht_retained.is_unsaved = true;
        send_what_is_owed();
    }
}

static void copy_alarm(ht_alarm_t alarm)
{
    ht_record_t *const record = &ht_retained.record;
    const bool is_same = alarm.number == record->peer.number && alarm.code == record->peer.code;
    const uint8_t owed = is_same && ht_standing(&alarm) ? record->owed_to_peer & (uint8_t)~alarm.flags : 0u;

    alarm.flags = (alarm.flags & HT_RECEIPTS) | owed;
    /* A peer that has lost its memory has not been answered. */
    if (alarm.code == 0 && ht_standing(&record->peer)) {
        return;
    }
    if (owed != record->owed_to_peer || memcmp(&alarm, &record->peer, sizeof alarm) != 0) {
        record->peer = alarm;
        record->owed_to_peer = owed;
        ht_retained.is_unsaved = true;
    }
    send_what_is_owed();
}

/* The first wrist to be heard is the peer. Another takes its place once it is lost, by wire or pairing. */
void ht_peer_take_state(uint8_t from, const ht_device_state_t *state)
{
    const ht_alarm_t *const known = &ht_retained.record.peer;
    const bool is_invited = from == HT_WIRE || (ht_health_flags() & HT_FLAG_PAIRING);
    const bool is_vacant = known->sender == 0 || (is_invited && ht_peer_is_lost() && !ht_standing(known));
    if (!HT_MODEL_HAS_PEER || (state->alarm.flags & HT_FLAG_RELAYED)
        || (state->alarm.sender != known->sender && !is_vacant)) {
        return;
    }
    remember_peer();
    heard = *state;
    state_age = 0;
    if (from != HT_WIRE) {
        ht_sets.peer = from;
        ht_peer_take_status(state->status);
    }
    copy_alarm(state->alarm);
}

/* As it is relayed. False if there is no peer, or one whose firmware sends only its status. */
bool ht_peer_state(ht_device_state_t *state)
{
    const ht_alarm_t *const alarm = &ht_retained.record.peer;
    if (!HT_MODEL_HAS_PEER || alarm->sender == 0) {
        return false;
    }
    *state = heard;
    state->alarm = *alarm;
    state->alarm.flags |= (uint8_t)((heard.alarm.flags & ~HT_RECEIPTS) | HT_FLAG_RELAYED);
    if (state_age > LOST_SECONDS) {
        state->technical |= HT_TECHNICAL_SILENT;
    }
    return true;
}
