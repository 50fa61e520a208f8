/* This wrist's alarm. The latch is ours and not the model's, so that it outlives the model's state. */
#include "internal.h"

#define ESCALATION_SECONDS 60u

/* An alarm that comes again so soon is the same one. So a model that chatters cannot wear out storage. */
#define REPEAT_SECONDS 5u

static uint8_t unwatched_seconds; /* since the fall that stands */
static uint8_t repeat_seconds;    /* until it can be raised again */

void ht_alarms_init(void)
{
    unwatched_seconds = repeat_seconds = 0;
}

static void raise_alarm(const ht_app_t *app, uint8_t code)
{
    ht_alarm_t *const own = &ht_retained.record.own;
    if (own->code == 0) {
        /* With no record to count on from, start where an earlier life of this device probably did not. */
        const uint32_t now_ms = ht_port_milliseconds();
        own->number = (uint16_t)((now_ms ^ now_ms >> 8) << 8);
    }
    own->number++;
    own->code = code;
    own->flags = 0;
    ht_retained.record.alarm_sample = app->samples;
    ht_retained.is_unsaved = true;
    unwatched_seconds = 0;
    repeat_seconds = REPEAT_SECONDS;
}

static void tell_model(void)
{
    ht_retained.must_tell_model = true;
    ht_verdict.prompt = false;
    if (HT_MODEL_CLEARS_ITS_ALARM) {
        ht_retained.model_alarm = 0; /* if it gives the alarm even after this, that is a new one */
    }
}

void ht_alarms_step(const ht_app_t *app, bool is_new_fall)
{
    const uint8_t code = ht_verdict.alarm, standing = ht_standing(&ht_retained.record.own);
    /* A latched model shows a second fall only in its output `fall`. */
    const bool is_event = code != ht_retained.model_alarm || (is_new_fall && code == HT_ALARM_FALL);

    ht_retained.model_alarm = code;
    if (code == 0 || !is_event) {
        return;
    }
    if (!HT_MODEL_READS_WORN && !ht_controls.worn) {
        tell_model();
    } else if (standing == 0 || ht_priority_of(code) >= ht_priority_of(standing)) {
        /* A model that was reset finds a lasting condition again, and that is the same alarm. */
        const bool is_another = repeat_seconds == 0 && (ht_retained.is_model_aware || code == HT_ALARM_FALL);
        if (code != standing || is_another) {
            raise_alarm(app, code);
        }
        ht_retained.is_model_aware = true;
    }
}

/* A model that has lost its sensor or its state cannot see a recovery from a fall, so assume none. */
void ht_alarms_tick(const ht_app_t *app)
{
    const bool is_watched = ht_retained.is_model_aware && app->fault == HT_FAULT_NONE;
    repeat_seconds = (uint8_t)(repeat_seconds - (repeat_seconds != 0));
    if (HT_ALARM_NO_RECOVERY != 0 && ht_standing(&ht_retained.record.own) == HT_ALARM_FALL && !is_watched
        && ++unwatched_seconds >= ESCALATION_SECONDS) {
        raise_alarm(app, HT_ALARM_NO_RECOVERY);
        ht_retained.is_model_aware = false;
    }
}

bool ht_alarms_are_showing(void)
{
    const ht_record_t *const record = &ht_retained.record;
    return ht_standing(&record->own) || ht_standing(&record->peer) || ht_verdict.prompt;
}

static void mark(uint8_t flag)
{
    ht_alarm_t *const own = &ht_retained.record.own;
    if (ht_standing(own) && !(own->flags & flag)) {
        own->flags |= flag;
        ht_retained.is_unsaved = true;
        if (flag == HT_FLAG_ANSWERED) {
            tell_model();
        }
    }
}

/* Many models clear their timers on any answer, so one is passed on only for something that shows. */
void ht_alarms_answer(void)
{
    if (ht_verdict.prompt) {
        tell_model();
    }
    mark(HT_FLAG_ANSWERED);
    ht_peer_owe(HT_FLAG_ANSWERED);
}

static bool is_for(const ht_receipt_t *receipt, const ht_alarm_t *alarm)
{
    return receipt->sender == alarm->sender && receipt->number == alarm->number;
}

/* A late answer to one alarm does not silence the next. */
void ht_alarms_take_receipt(const ht_receipt_t *receipt, uint8_t flag)
{
    if (is_for(receipt, &ht_retained.record.own)) {
        mark(flag);
    }
    if (is_for(receipt, &ht_retained.record.peer)) {
        ht_peer_owe(flag);
    }
}
