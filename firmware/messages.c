/* What the device says unasked. A state is repeated for ever, so no single frame has to arrive. */
#include <string.h>

#include "internal.h"

/* A change in so much of a state goes out at once, and the rest waits for the heartbeat. */
#define URGENT_BYTES offsetof(ht_device_state_t, activity)

static struct {
    uint8_t own[URGENT_BYTES], relayed[URGENT_BYTES];
    uint16_t alarm_number;
    uint8_t alarm;
    uint8_t reports, statuses, states;
} sent;

static uint8_t hosts(void)
{
    return ht_sets.trusted & (uint8_t)~ht_sets.peer;
}

static uint8_t activity_of(const ht_app_t *app)
{
    return app->fault == HT_FAULT_NONE ? ht_verdict.activity : HT_NO_ACTIVITY;
}

/* A faulty wrist gives none, so that the other takes it for unknown and not for still. */
static uint8_t status_of(const ht_app_t *app)
{
    return app->fault == HT_FAULT_NONE ? ht_verdict.status : 0u;
}

void ht_messages_init(void)
{
    memset(&sent, 0, sizeof sent);
}

void ht_send(uint8_t to, ht_kind_t kind, uint8_t sequence, const void *payload, uint8_t length)
{
    ht_link_t *const link = ht_begin(to, sequence);
    ht_link_put(link, payload, length);
    ht_link_end(link, kind);
}

void ht_send_report(const ht_app_t *app)
{
    const uint32_t counters[] = {ht_port_milliseconds(), app->samples};
    const uint8_t codes[] = {(uint8_t)app->fault, app->alarm, activity_of(app)};
    ht_link_t *const link = ht_begin(hosts(), sent.reports++);
    ht_link_put(link, counters, sizeof counters);
    ht_link_put(link, codes, sizeof codes);
    ht_link_end(link, HT_REPORT);
}

/* Over the radio the status travels in the state, which names its sender. */
void ht_send_status(const ht_app_t *app)
{
    const uint8_t status = status_of(app);
    if (status != 0) {
        ht_send(HT_WIRE, HT_STATUS, sent.statuses++, &status, sizeof status);
    }
}

void ht_send_stream(const ht_app_t *app, const ht_sample_t *sample)
{
    const uint8_t outputs = ht_sets.outputs | (ht_verdict.ends_cycle ? ht_sets.cycles : 0u);
    if (ht_sets.samples) {
        ht_link_t *const link = ht_begin_streamed(ht_sets.samples, (uint8_t)app->samples, false);
        ht_put_sample(link, sample);
        ht_link_end(link, HT_SAMPLE);
    }
    if (outputs) {
        /* A cycle's figures cannot be made up for, so they are not dropped with the samples. */
        ht_link_t *const link = ht_begin_streamed(outputs, (uint8_t)app->samples, ht_verdict.ends_cycle);
        ht_put_output(link, &app->output);
        ht_link_end(link, HT_OUTPUT);
    }
}

static void announce_alarm(const ht_app_t *app, bool is_heartbeat)
{
    const ht_record_t *const record = &ht_retained.record;
    const bool is_new = app->alarm != sent.alarm || record->own.number != sent.alarm_number;
    if (is_new) {
        ht_sets.acknowledged = 0;
    }
    if (app->alarm != 0 && (is_new || is_heartbeat)) {
        const uint8_t to = hosts() & (uint8_t)~ht_sets.acknowledged;
        ht_link_t *const link = ht_begin(to, (uint8_t)record->own.number);
        ht_link_put(link, &record->alarm_sample, sizeof record->alarm_sample);
        ht_link_put(link, &app->alarm, sizeof app->alarm);
        ht_link_end(link, HT_ALARM);
    }
    if (app->alarm == 0 && sent.alarm != 0) {
        ht_send_report(app);
    }
    sent.alarm = app->alarm;
    sent.alarm_number = record->own.number;
}

static void announce_state(uint8_t to, const ht_device_state_t *state, uint8_t *last, bool is_heartbeat)
{
    if (!is_heartbeat && memcmp(last, state, URGENT_BYTES) == 0) {
        to &= ht_sets.fresh;
    }
    if (to) {
        ht_send(to, HT_STATE, sent.states++, state, HT_STATE_BYTES);
    }
    memcpy(last, state, URGENT_BYTES);
}

void ht_announce(const ht_app_t *app, bool is_heartbeat)
{
    const uint16_t lost = ht_streamed_lost();
    ht_device_state_t state = {
        .alarm = ht_retained.record.own,
        .technical = app->technical,
        .fault = (uint8_t)app->fault,
        .activity = activity_of(app),
        .battery_percent = ht_battery_percent(),
        .status = status_of(app),
        .lost = {(uint8_t)lost, (uint8_t)(lost >> 8)},
    };
    state.alarm.flags |= ht_health_flags();

    announce_alarm(app, is_heartbeat);
    if (is_heartbeat) {
        ht_send_status(app);
        ht_send_report(app);
    }
    announce_state(ht_sets.trusted, &state, sent.own, is_heartbeat);
    if (ht_peer_state(&state)) {
        announce_state(hosts(), &state, sent.relayed, is_heartbeat);
    }
    ht_sets.fresh = 0;
}
