#include "app.h"

#include <string.h>

#include "port.h"
#include "sensor.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Numbers are sent as they lie in memory, which must be little-endian."
#endif

#define HEARTBEAT_MS 1000u
#define STALL_MS (1000u + 4u * (1000000UL / HT_RATE_MILLIHERTZ))
#define REPLAY_TIMEOUT_MS 5000u

/* Neither a flood of bytes nor a runaway sensor may starve the other. */
#define BYTES_A_POLL 128u
#define SAMPLES_A_POLL 32u

enum { MODE_SEND_SAMPLES = 1, MODE_SEND_OUTPUTS = 2, MODE_REPLAY = 4 };

static uint32_t since(uint32_t moment_ms)
{
    return ht_port_milliseconds() - moment_ms;
}

/* ---- Messages that we send ---- */

static void send_report(ht_app_t *app)
{
    const uint32_t counters[] = {ht_port_milliseconds(), app->samples};
    const uint8_t activity = app->fault == HT_FAULT_NONE ? app->verdict.activity : HT_NO_ACTIVITY;
    const uint8_t codes[] = {(uint8_t)app->fault, app->alarm, activity};
    ht_link_begin(&app->link, app->report_sequence++);
    ht_link_put(&app->link, counters, sizeof counters);
    ht_link_put(&app->link, codes, sizeof codes);
    ht_link_end(&app->link, HT_REPORT);
}

static void send_alarm(ht_app_t *app)
{
    if (app->alarm != 0) {
        ht_link_begin(&app->link, app->alarm_sequence);
        ht_link_put(&app->link, &app->alarm_sample, sizeof app->alarm_sample);
        ht_link_put(&app->link, &app->alarm, sizeof app->alarm);
        ht_link_end(&app->link, HT_ALARM);
    }
}

/* A faulty wrist falls silent, so that the other takes it for unknown and not for still. */
static void send_status(ht_app_t *app)
{
    if (app->fault == HT_FAULT_NONE && app->verdict.status != 0) {
        ht_link_begin(&app->link, app->status_sequence++);
        ht_link_put(&app->link, &app->verdict.status, sizeof app->verdict.status);
        ht_link_end(&app->link, HT_STATUS);
    }
}

static void send_output(ht_app_t *app, uint8_t sequence)
{
    ht_link_begin(&app->link, sequence);
    ht_put_output(&app->link, &app->output);
    ht_link_end(&app->link, HT_OUTPUT);
}

static void send_identity(ht_app_t *app, uint8_t sequence)
{
    const uint8_t version = HT_PROTOCOL_VERSION;
    const uint32_t model[] = {HT_DIGEST, HT_RATE_MILLIHERTZ};
    ht_link_begin(&app->link, sequence);
    ht_link_put(&app->link, &version, sizeof version);
    ht_link_put(&app->link, model, sizeof model);
    ht_put_channels(&app->link);
    ht_link_end(&app->link, HT_IDENTITY);
}

static void send_done(ht_app_t *app, uint8_t sequence)
{
    ht_link_begin(&app->link, sequence);
    ht_link_end(&app->link, HT_DONE);
}

/* ---- Watching over the wearer ---- */

static void set_fault(ht_app_t *app, ht_fault_t fault)
{
    if (fault != app->fault) {
        app->fault = fault;
        send_report(app);
    }
}

static void stop_sensing(ht_app_t *app, ht_fault_t fault)
{
    app->is_sensing = false;
    set_fault(app, fault);
}

/* The fault that stopped the sensor stands until a sample has come. */
static void start_sensing(ht_app_t *app)
{
    const ht_fault_t fault = app->has_passed_self_test ? ht_sensor_start() : HT_FAULT_SELF_TEST;
    if (fault != HT_FAULT_NONE) {
        stop_sensing(app, fault);
        return;
    }
    app->is_sensing = true;
    app->last_sample_ms = ht_port_milliseconds();
    app->controls.acknowledge = false;
    app->controls.peer_status = 0;
    app->verdict = (ht_verdict_t){.activity = HT_NO_ACTIVITY};
    ht_model_init(&app->state);
#if HT_CALIBRATION_BYTES
    if (app->is_calibrated) {
        ht_model_calibrate(&app->state, &app->calibration);
    }
#endif
}

/* The latch is ours, so that an alarm outlives a sensor fault, which resets the model. */
static void raise_alarm(ht_app_t *app, uint8_t alarm)
{
    app->alarm = alarm;
    app->alarm_sample = app->samples;
    app->alarm_sequence++;
    ht_port_set_alarm(true);
    send_alarm(app);
}

static void take_sample(ht_app_t *app, const ht_sample_t *sample)
{
    const ht_verdict_t before = app->verdict;
    ht_input_t input;

    set_fault(app, HT_FAULT_NONE);
    ht_make_input(&input, sample, &app->controls);
    app->controls.acknowledge = false;
    app->controls.peer_status = 0;
    ht_model_step(&app->state, &input, &app->output);
    ht_read_verdict(&app->verdict, &app->output);

    if (app->verdict.alarm != 0 && app->verdict.alarm != before.alarm) {
        raise_alarm(app, app->verdict.alarm);
    }
    if (app->verdict.status != before.status) {
        send_status(app);
    }
    if (app->mode & MODE_SEND_SAMPLES) {
        ht_link_begin(&app->link, (uint8_t)app->samples);
        ht_put_sample(&app->link, sample);
        ht_link_end(&app->link, HT_SAMPLE);
    }
    if (app->mode & MODE_SEND_OUTPUTS) {
        send_output(app, (uint8_t)app->samples);
    }
    app->samples++;
    app->last_sample_ms = ht_port_milliseconds();
}

static void read_sensor(ht_app_t *app)
{
    for (uint8_t i = 0; i < SAMPLES_A_POLL; i++) {
        ht_sample_t sample;
        bool is_new = false;
        ht_fault_t fault = ht_sensor_read(&sample, &is_new);
        if (fault == HT_FAULT_NONE && !is_new && since(app->last_sample_ms) > STALL_MS) {
            fault = HT_FAULT_SENSOR_STALLED;
        }
        if (fault != HT_FAULT_NONE) {
            stop_sensing(app, fault);
            return;
        }
        if (!is_new) {
            return;
        }
        take_sample(app, &sample);
        ht_port_feed_watchdog();
    }
}

/* ---- Messages that we receive ---- */

static void set_mode(ht_app_t *app, uint8_t mode)
{
    const bool was_replaying = app->mode & MODE_REPLAY;
    app->mode = mode;
    if (mode & MODE_REPLAY) {
        stop_sensing(app, HT_FAULT_REPLAYING);
        ht_model_init(&app->state);
        app->has_replayed = false;
        app->replay_sequence = UINT8_MAX;
        app->last_sample_ms = ht_port_milliseconds();
    } else if (was_replaying) {
        set_fault(app, HT_FAULT_STARTING);
        start_sensing(app);
    }
}

/* An input that comes again was answered in vain: answer again, but do not step again. */
static void replay(ht_app_t *app, const ht_message_t *message)
{
    if (message->sequence == (uint8_t)(app->replay_sequence + 1u)) {
        ht_input_t input;
        ht_get_input(&input, message->payload);
        ht_model_step(&app->state, &input, &app->output);
        app->replay_sequence = message->sequence;
        app->has_replayed = true;
    }
    if (app->has_replayed && message->sequence == app->replay_sequence) {
        send_output(app, message->sequence);
        app->last_sample_ms = ht_port_milliseconds();
    }
}

static void dispatch(ht_app_t *app, const ht_message_t *message)
{
    const uint8_t kind = message->kind;
    const size_t length = message->length;

    if (kind == HT_STATUS && length == 1) {
        app->controls.peer_status = message->payload[0];
    } else if (kind == HT_ACKNOWLEDGE && length == 0) {
        /* A late answer to one alarm must not silence the next. */
        if (app->alarm != 0 && message->sequence == app->alarm_sequence) {
            ht_app_acknowledge(app);
        }
    } else if (kind == HT_IDENTIFY && length == 0) {
        send_identity(app, message->sequence);
    } else if (kind == HT_MODE && length == 1) {
        set_mode(app, message->payload[0]);
        send_done(app, message->sequence);
        send_report(app);
    } else if (kind == HT_INPUT && length == HT_INPUT_BYTES && (app->mode & MODE_REPLAY)) {
        replay(app, message);
#if HT_CALIBRATION_BYTES
    } else if (kind == HT_CALIBRATE && length == HT_CALIBRATION_BYTES) {
        ht_calibration_t calibration;
        ht_get_calibration(&calibration, message->payload);
        if (app->mode & MODE_REPLAY) {
            ht_model_calibrate(&app->state, &calibration); /* the wearer's own numbers are kept */
        } else {
            ht_app_calibrate(app, &calibration);
        }
        send_done(app, message->sequence);
#endif
    }
}

/* ---- The public functions ---- */

void ht_app_init(ht_app_t *app, ht_send_t send)
{
    memset(app, 0, sizeof *app);
    ht_link_init(&app->link, send, app->message, sizeof app->message);
    app->controls.worn = true;
    set_fault(app, HT_FAULT_STARTING);
    app->has_passed_self_test = ht_model_self_test(&app->state);
    ht_port_start_watchdog();
    start_sensing(app);
    app->last_heartbeat_ms = ht_port_milliseconds();
}

void ht_app_poll(ht_app_t *app)
{
    const bool is_button_down = ht_port_button_is_down();
    uint8_t byte;

    ht_port_feed_watchdog();
    /* Only a new press counts, so a jammed button silences nothing. */
    if (is_button_down && !app->was_button_down) {
        ht_app_acknowledge(app);
    }
    app->was_button_down = is_button_down;

    for (uint8_t i = 0; i < BYTES_A_POLL && ht_port_receive(&byte); i++) {
        ht_app_receive(app, byte);
    }
    if ((app->mode & MODE_REPLAY) && since(app->last_sample_ms) > REPLAY_TIMEOUT_MS) {
        set_mode(app, 0);
    }
    if (app->is_sensing) {
        read_sensor(app);
    }
    if (since(app->last_heartbeat_ms) >= HEARTBEAT_MS) {
        app->last_heartbeat_ms = ht_port_milliseconds();
        if (!app->is_sensing && !(app->mode & MODE_REPLAY)) {
            start_sensing(app);
        }
        send_alarm(app);
        send_status(app);
        send_report(app);
    }
}

uint16_t ht_app_idle_ms(const ht_app_t *app)
{
    return app->mode != 0 || app->was_button_down ? HT_POLL_MS : HT_SENSOR_WAIT_MS;
}

void ht_app_receive(ht_app_t *app, uint8_t byte)
{
    ht_message_t message;
    ht_link_push(&app->link, byte);
    while (ht_link_next(&app->link, &message)) {
        dispatch(app, &message);
    }
}

void ht_app_acknowledge(ht_app_t *app)
{
    app->controls.acknowledge = true;
#if HT_MODEL_CLEARS_ITS_ALARM
    /* If it still gives the alarm once it has heard this, that is a new alarm. */
    app->verdict.alarm = 0;
#endif
    if (app->alarm != 0) {
        app->alarm = 0;
        ht_port_set_alarm(false);
        send_report(app);
    }
}

void ht_app_set_worn(ht_app_t *app, bool is_worn)
{
    app->controls.worn = is_worn;
}
#if HT_CALIBRATION_BYTES

void ht_app_calibrate(ht_app_t *app, const ht_calibration_t *calibration)
{
    app->calibration = *calibration;
    app->is_calibrated = true;
    ht_model_calibrate(&app->state, calibration);
}
#endif
