/* The order in which things happen. internal.h says which file does what. */
#include <string.h>

#include "internal.h"

#define HEARTBEAT_MS 1000u
#define FLUSH_MS 10u

static uint32_t last_heartbeat_ms;
static bool must_forget_bonds, is_backlogged;

/* An alarm is shown, stored and only then sent, so that nobody hears of one that a reset takes back. */
static uint16_t publish(ht_app_t *app, bool is_heartbeat)
{
    app->alarm = ht_standing(&ht_retained.record.own);
    app->peer_alarm = ht_standing(&ht_retained.record.peer);
    ht_health_poll(app);
    const uint16_t idle_ms = ht_indicate(app);
    ht_retained_commit();
    ht_announce(app, is_heartbeat);
    return idle_ms;
}

static bool is_undelivered(const ht_alarm_t *alarm)
{
    return alarm->code != 0 && !(alarm->flags & HT_RECEIPTS);
}

static uint16_t poll_connections(ht_app_t *app)
{
    const ht_record_t *const record = &ht_retained.record;
    const ht_needs_t needs = {
        .device_id = record->own.sender,
        .battery_percent = ht_battery_percent(),
        .has_peer = HT_MODEL_HAS_PEER,
        .is_pairing = ht_health_flags() & HT_FLAG_PAIRING,
        .must_forget = must_forget_bonds,
        .is_busy = ((ht_sets.samples | ht_sets.outputs | ht_sets.cycles | ht_sets.replay) & ~HT_WIRE)
            || is_backlogged,
        .has_undelivered_alarm = is_undelivered(&record->own) || is_undelivered(&record->peer),
    };
    must_forget_bonds = false;
    return ht_connections_poll(app, &needs);
}

void ht_app_init(ht_app_t *app, ht_send_t send)
{
    memset(app, 0, sizeof *app);
    must_forget_bonds = is_backlogged = false;
    ht_retained_init();
    ht_connections_init(send);
    ht_messages_init();
    ht_alarms_init();
    ht_peer_init();
    ht_health_init();
    ht_button_init();
    app->alarm = ht_standing(&ht_retained.record.own);
    app->peer_alarm = ht_standing(&ht_retained.record.peer);
    (void)ht_indicate(app);
    ht_sensing_init(app);
    last_heartbeat_ms = ht_port_milliseconds();
}

void ht_app_poll(ht_app_t *app)
{
    const uint32_t start_ms = ht_port_milliseconds();
    const bool is_heartbeat = start_ms - last_heartbeat_ms >= HEARTBEAT_MS;

    ht_port_feed_watchdog();
    uint16_t idle_ms = ht_button_poll(app);
    idle_ms = ht_sooner(idle_ms, poll_connections(app));
    ht_replay_poll(app);
    idle_ms = ht_sooner(idle_ms, ht_sensing_poll(app, is_heartbeat));
    if (is_heartbeat) {
        last_heartbeat_ms = start_ms;
        ht_health_tick();
        ht_alarms_tick(app);
        ht_peer_tick();
    }
    idle_ms = ht_sooner(idle_ms, publish(app, is_heartbeat));
    idle_ms = ht_sooner(idle_ms, (uint16_t)(HEARTBEAT_MS - (start_ms - last_heartbeat_ms)));
    is_backlogged = !ht_connections_flush();
    idle_ms = ht_sooner(idle_ms, is_backlogged ? FLUSH_MS : HT_NEVER_MS);

    /* A press that began during this poll would not end the sleep. */
    const uint32_t spent_ms = ht_since(start_ms);
    app->idle_ms = spent_ms < idle_ms && !ht_button_has_moved() ? (uint16_t)(idle_ms - spent_ms) : 0u;
}

uint16_t ht_app_idle_ms(const ht_app_t *app)
{
    return app->idle_ms;
}

/* For what is called between polls. */
static void settle(ht_app_t *app)
{
    (void)publish(app, false);
    app->idle_ms = 0;
}

void ht_app_receive(ht_app_t *app, uint8_t byte)
{
    if (ht_connections_push(app, 0, byte)) {
        settle(app);
    }
}

void ht_app_acknowledge(ht_app_t *app)
{
    ht_alarms_answer();
    settle(app);
}

void ht_app_pair(ht_app_t *app)
{
    must_forget_bonds = ht_health_flags() & HT_FLAG_PAIRING;
    if (must_forget_bonds || ht_peer_is_lost()) {
        ht_peer_forget();
    }
    ht_health_open_pairing();
    settle(app);
}

void ht_app_set_worn(ht_app_t *app, bool is_worn)
{
    (void)app;
    ht_health_set_worn(is_worn);
}
#if HT_CALIBRATION_BYTES

void ht_app_calibrate(ht_app_t *app, const ht_calibration_t *calibration)
{
    ht_record_t *const record = &ht_retained.record;
    if (!record->is_calibrated || !ht_is_same_calibration(&record->calibration, calibration)) {
        record->calibration = *calibration;
        record->is_calibrated = true;
        ht_retained.is_unsaved = true;
    }
    if (ht_retained.is_model_live) {
        ht_model_calibrate(&ht_retained.state, calibration);
    }
    settle(app);
}
#endif
