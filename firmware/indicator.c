/* The alarm pin and the buzzer. Only an alarm about the wearer holds the pin on. */
#include "internal.h"

/* A pattern is a number of pulses, one a beat, at the start of each bar. */
#define BEAT_MS 256u
#define BEATS 16u
#define FLASH_MS 32u
#define PAUSED_FLASHES 7u
#define ALARM_BEEPS 3u

static uint16_t next_edge_ms;

static bool pulses(uint8_t count, uint16_t width_ms)
{
    const uint16_t moment_ms = (uint16_t)(ht_port_milliseconds() % (BEATS * BEAT_MS));
    const uint16_t beat = moment_ms / BEAT_MS, within_ms = moment_ms % BEAT_MS;
    const bool is_on = beat < count && within_ms < width_ms;
    const unsigned next_beat = beat + 1u < count ? beat + 1u : BEATS;
    const unsigned edge_ms = is_on ? beat * BEAT_MS + width_ms : next_beat * BEAT_MS;

    next_edge_ms = ht_sooner(next_edge_ms, (uint16_t)(edge_ms - moment_ms));
    return is_on;
}

/* One flash for the lowest bit, two for the next, and so on. */
static uint8_t flashes_for(uint8_t technical)
{
    uint8_t count = 1;
    for (; !(technical & 1u); technical >>= 1) {
        count++;
    }
    return count;
}

static bool is_pin_on(const ht_app_t *app)
{
    const uint8_t flags = ht_health_flags();
    const ht_gesture_t gesture = ht_button_gesture();

    if (app->alarm || app->peer_alarm) {
        return true;
    }
    if (flags & HT_FLAG_PROMPTING) {
        return pulses(BEATS, BEAT_MS - FLASH_MS * 2u);
    }
    if (gesture == HT_GESTURE_PAUSE) {
        return pulses(BEATS, FLASH_MS);
    }
    if (gesture == HT_GESTURE_PAIR || (flags & HT_FLAG_PAIRING)) {
        return pulses(BEATS, BEAT_MS / 2u);
    }
    if (app->technical) {
        return pulses(flashes_for(app->technical), FLASH_MS);
    }
    return (flags & HT_FLAG_PAUSED) && pulses(PAUSED_FLASHES, FLASH_MS);
}

uint16_t ht_indicate(const ht_app_t *app)
{
    next_edge_ms = HT_NEVER_MS;
    ht_port_set_alarm(is_pin_on(app));
    if (HT_HAS_BUZZER) {
        const uint8_t beeps = ht_verdict.prompt ? BEATS : ALARM_BEEPS;
        ht_port_set_buzzer(ht_alarms_are_showing() && pulses(beeps, BEAT_MS / 2u));
    }
    return next_edge_ms;
}
