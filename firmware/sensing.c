/* From the sensor to the model. A gap is never filled: the model is not stepped, and keeps its state. */
#include <string.h>

#include "internal.h"
#include "sensor.h"

#define SAMPLES_IN(seconds) ((uint32_t)((seconds) * (uint64_t)HT_RATE_MILLIHERTZ / 1000u) + 2u)

#define STALL_MS (1000u + HT_SENSOR_WAIT_MS + 4u * (1000000UL / HT_RATE_MILLIHERTZ))
#define RESTART_MS 1000u
#define RETRIES 2u
#define LONG_GAP_MS 5000u
#define STUCK_SAMPLES SAMPLES_IN(2u)
#define FLAT_SAMPLES SAMPLES_IN(HT_FLAT_SECONDS)

/* A runaway sensor may not starve the link. */
#define SAMPLES_A_POLL 64u

ht_controls_t ht_controls;
ht_verdict_t ht_verdict;

static struct {
    uint32_t start_ms, read_ms, sample_ms, step_ms;
    bool is_started;
    bool has_passed_self_test;
#if HT_FLAT_SECONDS
    int16_t acceleration[3];
    uint32_t repeats;
#endif
} sensing;

static void set_fault(ht_app_t *app, ht_fault_t fault)
{
    if (fault != app->fault) {
        app->fault = fault;
        ht_send_report(app);
    }
}

static void reset_model(void)
{
    ht_model_init(&ht_retained.state);
    ht_retained.is_model_live = ht_retained.is_model_aware = ht_retained.must_tell_model = false;
    ht_retained.model_alarm = 0;
    ht_verdict = (ht_verdict_t){.activity = HT_NO_ACTIVITY};
}

static void start_model(void)
{
    reset_model();
    ht_retained.is_model_live = sensing.has_passed_self_test;
#if HT_CALIBRATION_BYTES
    if (ht_retained.record.is_calibrated) {
        ht_model_calibrate(&ht_retained.state, &ht_retained.record.calibration);
    }
#endif
}

/* The fault that stopped the sensor stands until a sample has come. */
static void start_sensor(ht_app_t *app)
{
    const ht_fault_t fault = sensing.has_passed_self_test ? ht_sensor_start() : HT_FAULT_SELF_TEST;
    ht_health_note_restart();
    sensing.is_started = fault == HT_FAULT_NONE;
    sensing.start_ms = sensing.sample_ms = ht_port_milliseconds();
    if (fault != HT_FAULT_NONE) {
        set_fault(app, fault);
    }
}

#if HT_FLAT_SECONDS
static int32_t magnitude(int32_t counts)
{
    return counts < 0 ? -counts : counts;
}

/* Repeats of about 1 g may be a still arm, so the model gets them. Others cannot be, and are a fault. */
static bool is_stuck(const ht_sample_t *sample)
{
    const int16_t acceleration[] = {sample->acc_x, sample->acc_y, sample->acc_z};
    if (memcmp(acceleration, sensing.acceleration, sizeof acceleration) != 0) {
        memcpy(sensing.acceleration, acceleration, sizeof acceleration);
        sensing.repeats = 0;
    } else if (sensing.repeats < FLAT_SAMPLES) {
        sensing.repeats++;
    }
    if (sensing.repeats < STUCK_SAMPLES) {
        return false;
    }
    /* At rest, this is from 1 to 1.73 g. */
    const int32_t sum = magnitude(sample->acc_x) + magnitude(sample->acc_y) + magnitude(sample->acc_z);
    return sum < HT_COUNTS_PER_G / 2 || sum > 5 * HT_COUNTS_PER_G / 2;
}

bool ht_sensing_is_flat(void)
{
    return !HT_SENSOR_FINDS_STUCK && sensing.repeats == FLAT_SAMPLES;
}
#else
#define is_stuck(sample) false

bool ht_sensing_is_flat(void)
{
    return false;
}
#endif

static void take_sample(ht_app_t *app, const ht_sample_t *sample)
{
    ht_input_t input;

    if (app->fault != HT_FAULT_NONE) {
        ht_controls.peer_status = 0; /* it came during the gap */
        /* Without alarms there is no evidence to keep, and old windows would only mislead. */
        if (!HT_MODEL_HAS_ALARM && ht_since(sensing.step_ms) > LONG_GAP_MS) {
            start_model();
        }
        set_fault(app, HT_FAULT_NONE);
    }
    const ht_verdict_t before = ht_verdict;
    ht_controls.acknowledge = ht_retained.must_tell_model;
    ht_controls.worn = !(ht_health_flags() & (HT_FLAG_NOT_WORN | HT_FLAG_PAUSED));
    ht_make_input(&input, sample, &ht_controls);
    ht_retained.must_tell_model = false;
    ht_controls.peer_status = 0;
    ht_model_step(&ht_retained.state, &input, &app->output);
    ht_read_verdict(&ht_verdict, &app->output);

    ht_alarms_step(app, ht_verdict.fall && !before.fall);
    if (ht_verdict.status != before.status) {
        ht_send_status(app);
    }
    ht_send_stream(app, sample);
    app->samples++;
    sensing.step_ms = sensing.sample_ms = ht_port_milliseconds();
}

static bool is_bus_fault(ht_fault_t fault)
{
    return fault == HT_FAULT_BUS_ERROR || fault == HT_FAULT_SENSOR_MISSING;
}

/* Even an error that a retry mends is reported, because the failed transfer may have cost a sample. */
static ht_fault_t read_sample(ht_app_t *app, ht_sample_t *sample, bool *is_new)
{
    ht_fault_t fault = ht_sensor_read(sample, is_new);
    if (is_bus_fault(fault) && app->fault == HT_FAULT_NONE) {
        set_fault(app, fault);
        for (uint8_t i = 0; i < RETRIES && is_bus_fault(fault); i++) {
            *is_new = false;
            fault = ht_sensor_read(sample, is_new);
        }
        set_fault(app, fault);
    }
    return fault;
}

/* Starting the sensor again empties its FIFO, so a failing bus is first given a second to recover. */
static void read_sensor(ht_app_t *app)
{
    for (uint8_t i = 0; i < SAMPLES_A_POLL; i++) {
        ht_sample_t sample;
        bool is_new = false;
        ht_fault_t fault = read_sample(app, &sample, &is_new);
        const bool is_overdue = ht_since(sensing.sample_ms) > STALL_MS;
        if (fault == HT_FAULT_NONE && !is_new && is_overdue) {
            fault = HT_FAULT_SENSOR_STALLED;
        } else if (fault == HT_FAULT_NONE && is_new && is_stuck(&sample)) {
            fault = HT_FAULT_SENSOR_STUCK;
        }
        if (fault != HT_FAULT_NONE) {
            sensing.is_started = is_bus_fault(fault) && !is_overdue;
            set_fault(app, fault);
            ht_verdict.prompt = false;
        }
        if (fault != HT_FAULT_NONE || !is_new) {
            return;
        }
        take_sample(app, &sample);
        ht_port_feed_watchdog();
    }
}

uint16_t ht_sensing_poll(ht_app_t *app, bool is_due)
{
    if (app->fault == HT_FAULT_REPLAYING) {
        return HT_NEVER_MS;
    }
    const bool is_hurried = HT_SENSOR_WAIT_MS <= HT_POLL_MS || app->fault != HT_FAULT_NONE
        || ht_retained.must_tell_model || (ht_sets.samples | ht_sets.outputs);
    const uint32_t now_ms = ht_port_milliseconds();
    if (sensing.is_started && (is_due || is_hurried || now_ms - sensing.read_ms >= HT_SENSOR_WAIT_MS)) {
        sensing.read_ms = now_ms;
        read_sensor(app);
    }
    if (!sensing.is_started && ht_since(sensing.start_ms) >= RESTART_MS) {
        start_sensor(app);
    }
    if (!sensing.is_started) {
        return RESTART_MS / 4u;
    }
    if (is_hurried || app->fault != HT_FAULT_NONE) {
        return ht_sooner(HT_POLL_MS, HT_SENSOR_WAIT_MS);
    }
    return (uint16_t)(HT_SENSOR_WAIT_MS - (now_ms - sensing.read_ms));
}

void ht_sensing_suspend(ht_app_t *app)
{
    set_fault(app, HT_FAULT_REPLAYING);
    reset_model();
}

void ht_sensing_resume(ht_app_t *app)
{
    set_fault(app, HT_FAULT_STARTING);
    start_model();
    start_sensor(app);
}

/* A model that comes through a reset has passed its self-test, which would overwrite its evidence. */
void ht_sensing_init(ht_app_t *app)
{
    memset(&sensing, 0, sizeof sensing);
    ht_verdict = (ht_verdict_t){.activity = HT_NO_ACTIVITY};
    set_fault(app, HT_FAULT_STARTING);
    sensing.has_passed_self_test = ht_retained.is_model_live || ht_model_self_test(&ht_retained.state);
    if (!ht_retained.is_model_live) {
        start_model();
    }
    ht_retained_commit();
    sensing.step_ms = ht_port_milliseconds();
    ht_port_start_watchdog();
    start_sensor(app);
}
