/* Whether the device can watch over its wearer: technical alarms, the battery, wear and pauses. */
#include <string.h>

#include "internal.h"

#define PAUSE_SECONDS (30u * 60u)
#define PAIRING_SECONDS 60u
#define RESTART_SECONDS 60u
#define BATTERY_SECONDS 60u
#define LOW_PERCENT 10u
#define RECOVERED_PERCENT 15u

/* A fall can open a clasp, and must be found before the device counts as taken off. */
#define TAKEN_OFF_SECONDS 5u

/* A faulty second adds two to the doubt and a sound one takes one off, so a flickering fault counts too. */
#define DOUBT_TO_ALARM 5u
#define MOST_DOUBT 6u

static struct {
    uint16_t pause_seconds;
    uint8_t pairing_seconds, off_seconds, restart_seconds;
    uint8_t second; /* of the minute */
    uint8_t doubt;
    uint8_t battery_percent;
    bool is_battery_low, is_sensor_failing, was_faulty, is_taken_off;
} health;

void ht_health_init(void)
{
    memset(&health, 0, sizeof health);
    health.battery_percent = HT_NO_BATTERY;
}

static void read_battery(void)
{
    const uint8_t limit = health.is_battery_low ? RECOVERED_PERCENT : LOW_PERCENT;
    health.battery_percent = ht_port_battery_percent();
    health.is_battery_low = health.battery_percent <= limit;
}

static void weigh_faults(void)
{
    if (health.was_faulty) {
        health.doubt = health.doubt < MOST_DOUBT - 2u ? (uint8_t)(health.doubt + 2u) : MOST_DOUBT;
    } else if (health.doubt != 0) {
        health.doubt--;
    }
    health.is_sensor_failing = health.doubt >= (health.is_sensor_failing ? 2u : DOUBT_TO_ALARM);
    health.was_faulty = false;
}

void ht_health_tick(void)
{
    weigh_faults();
    if (HT_HAS_BATTERY && health.second == 0) {
        read_battery();
    }
    health.second = health.second < BATTERY_SECONDS - 1u ? (uint8_t)(health.second + 1u) : 0u;
    if (HT_HAS_WORN_PIN) {
        health.off_seconds =
            ht_port_is_worn() ? 0u : (uint8_t)(health.off_seconds + (health.off_seconds < TAKEN_OFF_SECONDS));
    }
    health.pause_seconds = (uint16_t)(health.pause_seconds - (health.pause_seconds != 0));
    health.pairing_seconds = (uint8_t)(health.pairing_seconds - (health.pairing_seconds != 0));
    health.restart_seconds = (uint8_t)(health.restart_seconds - (health.restart_seconds != 0));
}

void ht_health_poll(ht_app_t *app)
{
    const ht_fault_t fault = app->fault;
    const bool is_watching = !(ht_health_flags() & (HT_FLAG_NOT_WORN | HT_FLAG_PAUSED));
    const bool is_stuck = fault == HT_FAULT_SENSOR_STUCK || (is_watching && ht_sensing_is_flat());

    health.was_faulty |= fault != HT_FAULT_NONE && fault != HT_FAULT_REPLAYING;
    app->technical = (uint8_t)((is_stuck ? HT_TECHNICAL_STUCK : 0)
        | (health.is_sensor_failing && fault != HT_FAULT_SENSOR_STUCK ? HT_TECHNICAL_SENSOR : 0)
        | (ht_peer_is_lost() ? HT_TECHNICAL_PEER_LOST : 0)
        | (health.is_battery_low ? HT_TECHNICAL_BATTERY_LOW : 0)
        | (ht_retained_is_safe() ? 0 : HT_TECHNICAL_STORAGE)
        | (fault == HT_FAULT_REPLAYING ? HT_TECHNICAL_REPLAY : 0));
}

/* Samples were lost, and perhaps a fall with them. A carer who was out of range must hear of that too. */
void ht_health_note_restart(void)
{
    health.restart_seconds = RESTART_SECONDS;
}

void ht_health_set_worn(bool is_worn)
{
    health.is_taken_off = !is_worn;
}

/* It is not stored, so a reset ends it. */
void ht_health_toggle_pause(void)
{
    health.pause_seconds = health.pause_seconds ? 0u : PAUSE_SECONDS;
}

void ht_health_open_pairing(void)
{
    health.pairing_seconds = HT_RADIO_CONNECTIONS ? PAIRING_SECONDS : 0u;
}

uint8_t ht_health_flags(void)
{
    return (uint8_t)((ht_verdict.prompt ? HT_FLAG_PROMPTING : 0)
        | (health.is_taken_off || health.off_seconds == TAKEN_OFF_SECONDS ? HT_FLAG_NOT_WORN : 0)
        | (health.pause_seconds ? HT_FLAG_PAUSED : 0)
        | (health.pairing_seconds ? HT_FLAG_PAIRING : 0)
        | (health.restart_seconds ? HT_FLAG_RESTARTED : 0));
}

uint8_t ht_battery_percent(void)
{
    return health.battery_percent;
}
