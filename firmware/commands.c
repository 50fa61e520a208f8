/* What the device does with a message, and the replay of inputs from a host. */
#include <string.h>

#include "internal.h"

#define REPLAY_TIMEOUT_MS 5000u

static struct {
    uint32_t last_input_ms;
    uint8_t sequence;
    bool has_stepped;
} replay;

static void send_identity(uint8_t to, uint8_t sequence)
{
    const uint8_t version = HT_PROTOCOL_VERSION;
    const uint32_t model[] = {HT_DIGEST, HT_RATE_MILLIHERTZ};
    ht_link_t *const link = ht_begin(to, sequence);
    ht_link_put(link, &version, sizeof version);
    ht_link_put(link, model, sizeof model);
    ht_put_channels(link);
    ht_link_end(link, HT_IDENTITY);
}

static void send_description(uint8_t to, uint8_t sequence)
{
    ht_link_t *const link = ht_begin(to, sequence);
    ht_put_description(link);
    ht_link_end(link, HT_DESCRIPTION);
}

static uint8_t joined(uint8_t set, uint8_t connection, bool is_member)
{
    return (uint8_t)(is_member ? set | connection : set & ~connection);
}

static void set_mode(ht_app_t *app, uint8_t from, uint8_t mode)
{
    ht_sets.samples = joined(ht_sets.samples, from, mode & HT_MODE_SAMPLES);
    ht_sets.outputs = joined(ht_sets.outputs, from, mode & HT_MODE_OUTPUTS);
    ht_sets.cycles = joined(ht_sets.cycles, from, mode & HT_MODE_CYCLES);
    ht_sets.replay &= (uint8_t)~from;
    if (mode & HT_MODE_REPLAY) {
        ht_sets.replay = from; /* there is one model, so the latest to ask has it */
        ht_sensing_suspend(app);
        replay.has_stepped = false;
        replay.sequence = UINT8_MAX;
        replay.last_input_ms = ht_port_milliseconds();
    }
    ht_replay_poll(app);
}

/* A replay ends when its host says so, falls silent or is disconnected. */
void ht_replay_poll(ht_app_t *app)
{
    if (ht_sets.replay && ht_since(replay.last_input_ms) > REPLAY_TIMEOUT_MS) {
        const uint8_t others = (uint8_t)~ht_sets.replay;
        ht_sets.samples &= others;
        ht_sets.outputs &= others;
        ht_sets.cycles &= others;
        ht_sets.replay = 0;
    }
    if (!ht_sets.replay && app->fault == HT_FAULT_REPLAYING) {
        ht_sensing_resume(app);
    }
}

/* An input that comes again was answered in vain: answer again, but do not step again. */
static void replay_input(ht_app_t *app, const ht_message_t *message)
{
    if (message->sequence == (uint8_t)(replay.sequence + 1u)) {
        ht_input_t input;
        ht_get_input(&input, message->payload);
        ht_model_step(&ht_retained.state, &input, &app->output);
        replay.sequence = message->sequence;
        replay.has_stepped = true;
    }
    if (replay.has_stepped && message->sequence == replay.sequence) {
        ht_link_t *const link = ht_begin(ht_sets.replay, message->sequence);
        ht_put_output(link, &app->output);
        ht_link_end(link, HT_OUTPUT);
        replay.last_input_ms = ht_port_milliseconds();
    }
}

#if HT_CALIBRATION_BYTES
static void calibrate(ht_app_t *app, uint8_t from, const ht_message_t *message)
{
    ht_calibration_t calibration;
    ht_get_calibration(&calibration, message->payload);
    if (ht_sets.replay & from) {
        ht_model_calibrate(&ht_retained.state, &calibration); /* the wearer's own numbers are kept */
    } else {
        ht_app_calibrate(app, &calibration);
    }
    ht_send(from, HT_DONE, message->sequence, NULL, 0);
}
#endif

static void take_receipt(uint8_t from, const ht_message_t *message)
{
    const ht_alarm_t *const own = &ht_retained.record.own;
    ht_receipt_t receipt = {0, own->sender, own->number};
    const bool is_bare = message->kind == HT_ACKNOWLEDGE && message->length == 0;
    if (message->length == HT_RECEIPT_BYTES) {
        memcpy(&receipt, message->payload, HT_RECEIPT_BYTES);
    } else if (!is_bare || message->sequence != (uint8_t)own->number) {
        return;
    }
    if (receipt.sender == own->sender && receipt.number == own->number) {
        ht_sets.acknowledged |= from;
    }
    ht_alarms_take_receipt(&receipt, message->kind == HT_ANSWER ? HT_FLAG_ANSWERED : HT_FLAG_DELIVERED);
}

static void refuse(uint8_t to, const ht_message_t *message)
{
    const uint8_t kind = message->kind, not_trusted = 1;
    if (kind == HT_MODE || kind == HT_CALIBRATE || kind == HT_ANSWER || kind == HT_DESCRIPTION) {
        ht_send(to, HT_DONE, message->sequence, &not_trusted, sizeof not_trusted);
    }
}

void ht_dispatch(ht_app_t *app, uint8_t from, const ht_message_t *message)
{
    const uint8_t kind = message->kind;
    const size_t length = message->length;

    if (kind == HT_IDENTIFY && length == 0) {
        send_identity(from, message->sequence);
    } else if (!(ht_sets.trusted & from)) {
        refuse(from, message);
    } else if (kind == HT_STATUS && length == 1 && from == HT_WIRE) {
        ht_peer_take_status(message->payload[0]);
    } else if (kind == HT_STATE && length == HT_STATE_BYTES) {
        ht_device_state_t state;
        memcpy(&state, message->payload, HT_STATE_BYTES);
        ht_peer_take_state(from, &state);
    } else if (kind == HT_ACKNOWLEDGE || kind == HT_ANSWER) {
        take_receipt(from, message);
    } else if (kind == HT_DESCRIPTION && length == 0) {
        send_description(from, message->sequence);
    } else if (kind == HT_MODE && length == 1) {
        set_mode(app, from, message->payload[0]);
        ht_send(from, HT_DONE, message->sequence, NULL, 0);
        ht_send_report(app);
    } else if (kind == HT_INPUT && length == HT_INPUT_BYTES && (ht_sets.replay & from)) {
        replay_input(app, message);
#if HT_CALIBRATION_BYTES
    } else if (kind == HT_CALIBRATE && length == HT_CALIBRATION_BYTES) {
        calibrate(app, from, message);
#endif
    }
}
